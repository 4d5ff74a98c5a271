"""Our groups and pairing against PARI/GP's, which shares no code or formula with them."""

import pytest

from harness import run, tool

# The ate pairing to the power 12p^11 is the Tate pairing to the power (z^12 - 1)/r. Ours is cubed.
SCRIPT = """
z = -0xd201000000010000; r = z^4 - z^2 + 1; p = (z - 1)^2 * r / 3 + z;
w = ffgen(Mod(1, p) * (x^12 - 2 * x^6 + 2), 'w); E = ellinit([0, 4], w);
fp2(k) = n[k] * (w^6 - 1) + n[k + 1];
g1(k) = [n[k], n[k + 1]] * w^0;
g2(k) = [fp2(k) / w^2, fp2(k + 2) / w^3];
tate = elltatepairing(E, g2(9), g1(7), r)^((p^12 - 1) / r);
ours = sum(k = 0, 5, fp2(13 + 2 * k) * w^k);
print(ellisoncurve(E, [g1(1), g2(3)]), ellmul(E, g1(1), r), ellmul(E, g2(3), r));
print(ellmul(E, g1(1), factor_) == g1(7), ellmul(E, g2(3), factor_) == g2(9));
print(ours != 1, ours == tate^lift(Mod(3 * (z^12 - 1) / r, r) / (12 * p^11)));
"""


@pytest.mark.parametrize("seed", ["one", "two"])
def test_multiples_and_pairing_equal_paris(seed):
    digits = run(tool("pairing_values"), seed).stdout.strip()
    numbers = [int(digits[at : at + 96], 16) for at in range(64, len(digits), 96)]
    script = f"factor_ = 0x{digits[:64]}; n = {numbers};{SCRIPT}"
    lines = run("gp", "-q", "-f", "-s", "64M", input=script).stdout.splitlines()
    assert lines == ["[1, 1][0][0]", "11", "11"]
