"""A small RPKI with one route for each reason that a verdict can have."""

import json
import time

# It would run if it were ever taken for markup, or for a terminal's control sequence.
HOSTILE = '<img src=x onerror="document.title=1">\x1b[2J"'


class Troubled:
    def __init__(self, forge, folder):
        self.expires = int(time.time()) + 1800
        self.anchor = forge.anchor("ta")
        self.ca = self.anchor.ca("member").valid(until=self.expires)
        self.roa = self.ca.roa(64496, "192.0.2.0/24-25", "2001:db8::/32")
        self.ca.roa(64496, "192.0.2.0/24-25")
        self.ca.roa(0, "198.51.100.0/24")
        self.ca.aspa(64496, [64497])
        self.revoked = self.ca.roa(64497, "192.0.2.0/24").revoke()
        self.filtered = self.ca.roa(64498, "192.0.2.0/24")
        self.unreachable = forge.repository(
            "gone", "rsync://localhost/gone/", "https://localhost:1/gone/"
        )
        self.anchor.ca("away", repository=self.unreachable)
        forge.publish()

        self.slurm = folder / "slurm.json"
        filters = {"prefixFilters": [{"asn": 64498, "comment": HOSTILE}], "bgpsecFilters": []}
        assertion = {"asn": 64499, "prefix": "203.0.113.0/24", "comment": "our lab"}
        assertions = {"prefixAssertions": [assertion], "bgpsecAssertions": []}
        document = {"validationOutputFilters": filters, "locallyAddedAssertions": assertions}
        self.slurm.write_text(json.dumps({"slurmVersion": 1, **document}))
        self.source = [*forge.source(), "--slurm", self.slurm]
