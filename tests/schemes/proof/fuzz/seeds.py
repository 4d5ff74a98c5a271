"""A key, a policy, and the content of each kind of file."""

from harness import waybill


def make(forge):
    folder = forge.folder / "proof"
    folder.mkdir(parents=True)
    (folder / "vrps").write_text("AS1,10.0.0.0/8,16,t\nAS2,10.1.0.0/16,24,t\nAS3,::/8,8,t\n")
    (folder / "policy").write_text(
        "10.0.0.0-10.1.255.255 assign AS1\nAS1-AS3 assign\n::1 reserve\n"
        "10.2.0.0/16 delegate a.pub\n"
    )
    waybill("proof", "keygen", "a", cwd=folder)
    yield from ((folder / name).read_bytes() for name in ("a.pub", "policy"))
    for name, words in (
        ("proof", "10.1.2.0/24 --vrps vrps --key a.key"),
        ("dictionary", "--policy policy --key a.key"),
        ("tag", "10.1.0.0/16 AS1 --dictionary dictionary"),
    ):
        waybill("proof", "make", *words.split(), "--output", name, cwd=folder)
        yield (folder / name).read_bytes()[5:]
