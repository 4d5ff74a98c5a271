"""The alert rules that we ship stay quiet on a healthy daemon, and each fires on its fault."""

import json
import re

from harness import ROOT
from web import promtool

RULES = ROOT / "packaging/prometheus-alerts.yml"
# A sample for each minute of three hours.
HEALTHY = {
    'up{job="waybill"}': "1x180",
    "waybill_serving": "1x180",
    "waybill_healthy": "1x180",
    "waybill_slurm_error": "0x180",
    "waybill_data_timestamp_seconds": "0+60x180",
    "waybill_data_too_old_timestamp_seconds": "14400+60x180",
    'waybill_anchor_up{anchor="a"}': "1x180",
    'waybill_anchor_payloads{anchor="a",type="ipv4"}': "1000-0.1x180",
    'waybill_repository_up{uri="large"}': "1x180",
    'waybill_repository_vrps{uri="large"}': "5000x180",
    'waybill_repository_up{uri="small"}': "0x180",
    'waybill_repository_vrps{uri="small"}': "5x180",
    'waybill_router_connections{router="r"}': "1x180",
    'waybill_router_connections{router="visitor"}': "_x150 1 stale",
    'waybill_router_last_sync_timestamp_seconds{router="r"}': "0+60x180",
    'waybill_clients_refused_total{service="rtr"}': "3x180",
    "waybill_relay_rp_connected": "1x180",
    'waybill_relay_paths_unverified{neighbor="n"}': "0x180",
    'waybill_relay_session_up{neighbor="n"}': "1x180",
    "waybill_relay_last_reload_failed": "0x180",
}
FAULTS = {
    "WaybillDown": {'up{job="waybill"}': "0x180"},
    "WaybillNoData": {"waybill_serving": "0x180", "waybill_healthy": "0x180"},
    "WaybillNotRefreshing": {"waybill_healthy": "0x180"},
    "WaybillDataGettingOld": {
        "waybill_data_timestamp_seconds": "0x180",
        "waybill_data_too_old_timestamp_seconds": "14400x180",
    },
    "WaybillAnchorDown": {'waybill_anchor_up{anchor="a"}': "0x180"},
    "WaybillVrpsDropped": {'waybill_anchor_payloads{anchor="a",type="ipv4"}': "1000x100 800x80"},
    "WaybillRepositoryDown": {'waybill_repository_up{uri="large"}': "0x180"},
    "WaybillSlurmRefused": {"waybill_slurm_error": "1x180"},
    "WaybillRouterGone": {'waybill_router_connections{router="r"}': "1x150 stale"},
    "WaybillRouterStale": {'waybill_router_last_sync_timestamp_seconds{router="r"}': "0x180"},
    "WaybillClientsRefused": {'waybill_clients_refused_total{service="rtr"}': "3+1x180"},
    "WaybillRelayWithoutRp": {"waybill_relay_rp_connected": "0x180"},
    "WaybillRelayPathsUnverified": {'waybill_relay_paths_unverified{neighbor="n"}': "5x180"},
    "WaybillRelaySessionDown": {'waybill_relay_session_up{neighbor="n"}': "0x180"},
    "WaybillRelayReloadRefused": {"waybill_relay_last_reload_failed": "1x180"},
}


def scenario(changes, alerts):
    series = [{"series": name, "values": values} for name, values in (HEALTHY | changes).items()]
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": "3h",
        "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in alerts],
    }
    return {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}


def test_each_alert_fires_on_its_fault_alone(tmp_path):
    assert set(re.findall(r"alert: (\w+)", RULES.read_text())) == set(FAULTS)
    promtool("check", "rules", RULES)
    tests = [scenario({}, []), *(scenario(FAULTS[name], [name]) for name in FAULTS)]
    path = tmp_path / "tests.yml"
    path.write_text(json.dumps({"rule_files": [str(RULES)], "tests": tests}))
    promtool("test", "rules", path)
