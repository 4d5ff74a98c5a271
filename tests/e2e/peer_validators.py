"""Runs Debian's rpki-client and FORT on a forge, fetching by RRDP if it has that, else by rsync."""

import shutil

from forged import UNPRIVILEGED_USER, parse_vrps
from harness import run

# rpki-client has no option for the authorities of HTTPS, so it gets its own view of the system's.
WITH_CA_FILE = 'mount --bind "$0" /etc/ssl/certs/ca-certificates.crt && exec "$@"'


def rpki_client(forge, folder):
    """Returns the VRPs. `folder` keeps the cache from one call to the next."""
    cache, output = folder / "cache", folder / "output"
    cache.mkdir(parents=True, exist_ok=True)
    output.mkdir(exist_ok=True)
    tals = [word for tal in sorted(forge.tals.iterdir()) for word in ("-t", tal)]
    done = run(
        *("unshare", "--mount", "sh", "-c", WITH_CA_FILE, forge.ca_file, *UNPRIVILEGED_USER),
        *("rpki-client", "-c", "-d", cache, *tals, output),
    )
    print(done.stderr)
    return parse_vrps((output / "csv").read_text())


def fort(forge, folder):
    authorities, output = folder / "authorities", folder / "vrps.csv"
    authorities.mkdir(parents=True, exist_ok=True)
    shutil.copy(forge.ca_file, authorities)
    run("openssl", "rehash", authorities)
    done = run(
        *("fort", "--mode=standalone", f"--tal={forge.tals}", f"--output.roa={output}"),
        *(f"--local-repository={folder}/cache", f"--http.ca-path={authorities}"),
        *("--validation-log.enabled=true", "--validation-log.output=console"),
        *("--rsync.retry.count=0", "--http.retry.count=0"),
    )
    print(done.stdout + done.stderr)
    return parse_vrps(output.read_text())
