"""BBN's syntax conformance suite and real objects: the right verdict, for the right reason."""

import fnmatch
import json

import pytest
from harness import run, shared, tool, waybill

AT = "2025-01-01T00:00:00Z"

# The suite predates these two rules, so any of its signed objects may break them.
NEWER_RULES = {
    ("RFC 9589 section 4", "the signing-time attribute is missing"),
    (
        "RFC 9582 section 5",
        "the EE certificate has an AS resources extension, which is not allowed",
    ),
}

OVERRULED = {
    "badCMSSigInfoWrongSigAlg": "RFC 7935 section 2: rsaEncryption must be accepted",
    "badMFTStartCrossed": "RFC 9286 section 5.1: a validity that does not match is no error",
    "badMFTEndCrossed": "RFC 9286 section 5.1: a validity that does not match is no error",
}

# The name after "bad" (the first match counts), the RFC and section, and part of the cause.
REASONS = """
RootBadAIA               6487 4.8.7      not allowed in a self-signed
RootBadAKI               6487 4.8.3      must equal its subject key identifier
RootBadCRLDP             6487 4.8.6      not allowed in a self-signed
RootBadSig               8630 3          signature does not verify
RootNameDiff             8630 2.3        issuer and subject differ
Cert2*                   5280 4.2        appears twice
CertAIAAccessLoc         6487 4.8.7      no rsync URI
CertAIABadAccess         6487 4.8.7      access method
CertAKIHasAC*            6487 4.8.3      also names an issuer
CertAKIHash              6487 4.8.3      not that of the CA's key
CertAKILong              6487 4.8.3      21 bytes
CertBadSig               6487 7.2        certificate's signature does not verify
CertBasicConstrNoCA      6487 4.8.1      does not set cA
CertBasicConstrPathLth   6487 4.8.1      path length
CertBothSigAlg           7935 2          outer signature algorithm
CertInnerSigAlg          7935 2          inner signature algorithm
CertCRLDPCrlIssuer       6487 4.8.6      cRLIssuer
CertCRLDPNoRsyncDistPt   6487 4.8.6      no rsync URI
CertCpol2oid*            6487 4.8.9      more than one policy
CertCpolNoCrit           6487 4.8.9      must be critical
CertCpolQualCpsUnotice   7318 2          qualifier
*EKU                     6487 4.8.5      not allowed
*Issuer2*                6487 4.4        2 commonName
*Issuer*2SerNums         6487 4.4        2 serialNumber
*IssuerSerNum            6487 4.4        0 commonName
*IssuerOID               6487 4.4        the attribute 2.5.4.4
*IssuerU[tT]*            6487 4.4        UTF8String
CertSubject2*            6487 4.5        2 commonName
CertSubject*2SerNums     6487 4.5        2 serialNumber
CertSubjectSerNum        6487 4.5        0 commonName
CertSubjectUtf           6487 4.5        UTF8String
CertKUsage*              6487 4.8.4      keyCertSign and cRLSign
CertNoAIA                6487 4.8.7      is missing
CertNoAKI                6487 4.8.3      is missing
CertNoCRLDP              6487 4.8.6      is missing
CertNoCpol               6487 4.8.9      is missing
CertNoSIA                6487 4.8.8      is missing
CertNoSKI                6487 4.8.2      is missing
CertPubKeyAlg            7935 3          not rsaEncryption
CertPubKeyExp            7935 3          exponent is 3
CertPubKeyShort          7935 3          2047 bits
CertResourcesASEmpty     6487 4.8.11     is empty
CertResourcesIPEmpty     6487 4.8.10     is empty
CertResourcesBadAFI      6487 4.8.10     neither IPv4 nor IPv6
CertResourcesBadASOrder  3779 3.2.3.4    ends before it starts
CertResourcesBadV6Order  3779 2.2.3.6    out of order
CertResourcesNone        6487 4.8.10     neither an IP nor an AS
CertResourcesSAFI        6487 4.8.10     SAFI
CertSIAAccessMethod      6487 4.8.8.1    access method
CertSIAMFTNoRsync        6487 4.8.8.1    no rsync URI for rpkiManifest
CertSIA*Repo*            6487 4.8.8.1    no rsync URI for caRepository
CertSKILong              6487 4.8.2      21 bytes
CertSKIShort             6487 4.8.2      19 bytes
*SerNum0                 5280 4.1.2.2    is zero
*SerNumNeg               5280 4.1.2.2    is negative
*SerNumTooBig            5280 4.1.2.2    21 bytes
CertUnkExtension         6487 4.8        2.5.29.33
CertValCrossed           6487 4.6        later than notAfter
CertValFromFuture        6487 4.6.1      not valid until
CertValToPast            6487 4.6.2      expired
CertValToTyp             5280 4.1.2.5    needs a UTCTime
CertVersion*             6487 4.1        version
CRL2CRLNums              5280 4.2        CRL number extension appears twice
CRLDeltaCRLInd           6487 5          2.5.29.27
CRLIssDistPt             6487 5          2.5.29.28
CRLEntryReason           6487 5          has extensions
CRLNextUpdateTyp         5280 5.1.2.5    needs a UTCTime
CRLNoAKI                 6487 5          authority key identifier extension is missing
CRL*Version*             6487 5          version
CRLNumber2Big            9829 3.1        21 bytes
CRLNumberNeg             9829 3.1        is negative
CRLSigAlg*               7935 2          outer signature algorithm
CRLUpdatesCrossed        5280 5.1.2.5    later than nextUpdate
CMS2Certs                6488 2.1.4      more than one certificate
CMSNoCerts               6488 2.1.4      is missing
CMS2DigestAlgs           6488 2.1.2      more than one digest algorithm
CMSContentType           6488 2          not signedData
CMSDigestAlgSameWrong    7935 2          the digest algorithm
CMSHasCRL                6488 2.1.5      crls
CMSNoSigInfo             6488 2.1.6      is missing
CMSVersion2              6488 2.1.1      is 2, not 3
CMSSigInfo2Sig           6488 2.1.6.6    follow the signature
CMSSigInfoNoSig          6488 2.1.6.6    is missing
CMSSigInfoAttrs2*        6488 2.1.6.4    appears twice
CMSSigInfoAttrs*0Val     6488 2.1.6.4    has no value
CMSSigInfoAttrs*2Val     6488 2.1.6.4    more than one value
CMS*ContTypeOid          6488 2.1.6.4.1  differs from the eContentType
CMS*NoContType           6488 2.1.6.4.1  is missing
CMSSigInfoNoAttrs        6488 2.1.6.4    no signed attributes
CMSSigInfo*Sid           6488 2.1.6.2    signer identifier
CMSSigInfoBadSigVal      6488 3          signature does not verify
CMSSigInfoHashAlg        7935 2          signer's digest algorithm
CMSSigInfoVersion*       6488 2.1.6.1    not 3
EEBadSig                 6487 7.2        certificate's signature does not verify
EEHasBasicConstraints    6487 4.8.1      not allowed in an EE
EEKeyUsage*              6487 4.8.4      must be digitalSignature
EESIA*                   6487 4.8.8.2    access method
ROAASID*                 9582 4.2        outside 0 to 4294967295
ROAFamilyLth             9582 4.3.1      3 bytes
ROAIPv?Inherit           9582 5          inherits
ROAIPv?MaxLth*           9582 4.3.2.2    maxLength
ROAIPv?PrefixLong        9582 4.3.2.1    bits, more than
ROAIP*                   9582 5          not among the EE certificate's resources
ROAVersion*              9582 4.1        version
ROAWrongType             9582 3          eContentType
MFT*NotInherit           9286 5.1        must inherit
MFTDuplicateFile*        9286 4.2.1      listed twice
MFTFileHashLong          9286 4.2.1      264 bits
MFTFileNotIA5            9286 4.2.1      not an IA5String
MFTHashAlg               9286 4.2.1      not SHA-256
MFTHashOctetStr          9286 4.2.1      not a BIT STRING
MFTNegNum                9286 4.2.1      is negative
MFTNoNum                 9286 4.2.1      number is missing
MFTNextUpdPast           9286 6.3        stale
MFTThisUpdUTC            9286 4.2.1      thisUpdate is a UTCTime
MFTVersion0              9286 4.2.1      version
MFTVersion1              9286 4.2        content is cut short
"""
# The last file's content is damaged before its version can be read.


def inspect(path, at, issuer=None):
    options = ["--issuer", issuer] if issuer else []
    done = waybill("inspect", path, "--json", "--at", at, *options, status=None)
    report = json.loads(done.stdout)
    assert report["valid"] == (not report["errors"]) == (done.returncode == 0)
    return report


def reason_for(name):
    rows = [row.split(None, 3) for row in REASONS.strip().splitlines()]
    _, rfc, section, cause = next(row for row in rows if fnmatch.fnmatchcase(name, "bad" + row[0]))
    return f"RFC {rfc} section {section}", cause


def issuer_of(path):
    issuer = path.parent.with_suffix(".cer")
    return issuer if issuer.exists() else ""


def misjudgement(path, report):
    errors = {(error["rule"], error["cause"]) for error in report["errors"]} - NEWER_RULES
    if not path.name.startswith("bad") or path.stem in OVERRULED:
        return f"{path.name}: {errors}" if errors else None
    rule, cause = reason_for(path.stem)
    if not any(found == rule and cause in text for found, text in errors):
        return f"{path.name}: {errors} lacks {rule}: {cause}"
    return None


def test_every_file_of_the_suite():
    files = sorted(path for path in shared("conformance").rglob("*") if path.is_file())
    pairs = [word for path in files for word in (path, issuer_of(path))]
    reports = json.loads(run(tool("inspect_many"), AT, *pairs).stdout)
    assert len(reports) == len(files) > 300
    assert [text for text in map(misjudgement, files, reports) if text] == []


@pytest.mark.parametrize(
    "name, issuer, at, fields",
    [
        ("ta.cer", None, "2019-04-06T12:00:00Z", {"role": "anchor", "unchecked": []}),
        ("ta.crl", "ta.cer", "2019-04-06T12:00:00Z", {"number": "50"}),
        ("ta.mft", "ta.cer", "2019-04-06T12:00:00Z", {"number": "50", "encoding": "BER"}),
        ("ca1.cer", "ta.cer", "2019-04-06T12:00:00Z", {"role": "ca"}),
        ("ca1.crl", "ca1.cer", "2019-04-06T12:00:00Z", {"type": "crl"}),
        ("ca1.mft", "ca1.cer", "2019-04-06T12:00:00Z", {"number": "1705"}),
        (
            "example-ripe.roa",
            None,
            "2020-01-01",
            {"asn": 209870, "prefixes": [{"prefix": "2a0c:b642:fc0::/43", "max_length": 43}]},
        ),
        ("large.roa", None, "2020-01-01", {"asn": 8551}),
        ("router.cer", None, "2021-01-01", {"role": "router", "subject": "CN=ROUTER-1234"}),
        ("example.tak", None, "2022-11-01", {"type": "tak", "predecessor": None}),
        (
            "GOOD-profile-15-APNIC-rpki-aspa-demo-AS1000.asa",
            None,
            "2024-01-01",
            {"customer": 1000, "providers": [1025]},
        ),
        (
            "GOOD-profile-15-draft-ietf-sidrops-profile-15-sample.asa",
            None,
            "2024-01-01",
            {"customer": 15562, "providers": [2914, 8283, 51088, 206238]},
        ),
        (
            "GOOD-profile-15-rpki-commons-propertytest-sample.asa",
            None,
            "2024-01-01",
            {"customer": 3681266052},
        ),
    ],
)
def test_good_objects(name, issuer, at, fields):
    report = inspect(shared(f"objects/{name}"), at, issuer and shared(f"objects/{issuer}"))
    assert report["errors"] == []
    assert {key: report[key] for key in fields} == fields


@pytest.mark.parametrize(
    "name, cause",
    [
        ("BAD-profile-13-AS211321-profile-13", "a provider is a SEQUENCE"),
        ("BAD-profile-13-no-signingtime-aspa-rpkimancer", "signing-time attribute is missing"),
        ("BAD-profile-15-APNIC-rpki-aspa-demo-AS1000", "version is missing"),
        ("BAD-profile-15-rpki-commons-propertytest-sample-implicit-tag", "implicit tag"),
    ],
)
def test_bad_objects(name, cause):
    report = inspect(shared(f"objects/{name}.asa"), AT)
    assert any(cause in error["cause"] for error in report["errors"])
