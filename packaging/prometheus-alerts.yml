# Alert rules for `waybill serve` and `waybill relay`. List this file under `rule_files`, and name
# the job "waybill".
groups:
  - name: waybill
    rules:
      - alert: WaybillDown
        expr: up{job="waybill"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      # The wait allows for a first run with an empty cache.
      - alert: WaybillNoData
        expr: waybill_serving == 0
        for: 20m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no set to give to routers"

      - alert: WaybillNotRefreshing
        expr: waybill_healthy == 0 and waybill_serving == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} serves its last set, but cannot refresh it"

      - alert: WaybillDataGettingOld
        expr: >-
          time() - waybill_data_timestamp_seconds
          > (waybill_data_too_old_timestamp_seconds - waybill_data_timestamp_seconds) / 2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The set of {{ $labels.instance }} is over half way to its age limit"

      - alert: WaybillAnchorDown
        expr: waybill_anchor_up == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "The anchor {{ $labels.anchor }} does not validate"

      - alert: WaybillVrpsDropped
        expr: >-
          sum without (type) (waybill_anchor_payloads{type=~"ipv4|ipv6"})
          < 0.9 * sum without (type) (max_over_time(waybill_anchor_payloads{type=~"ipv4|ipv6"}[6h]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The anchor {{ $labels.anchor }} has lost over a tenth of its VRPs"

      # Some small repository is always down, so only those with many VRPs count.
      - alert: WaybillRepositoryDown
        expr: waybill_repository_up == 0 and max_over_time(waybill_repository_vrps[1d]) > 1000
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.uri }} cannot be fetched"

      - alert: WaybillSlurmRefused
        expr: waybill_slurm_error == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refuses its SLURM files, and keeps the last good ones"

      - alert: WaybillRouterGone
        expr: >-
          max_over_time(waybill_router_connections[1h]) and
          count_over_time(waybill_router_connections[1d]) > 30
          unless waybill_router_connections
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The router {{ $labels.router }} has left {{ $labels.instance }}"

      - alert: WaybillRouterStale
        expr: time() - waybill_router_last_sync_timestamp_seconds > 7200
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The router {{ $labels.router }} is connected, but has not synced for two hours"

      - alert: WaybillClientsRefused
        expr: increase(waybill_clients_refused_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has more {{ $labels.service }} clients than --max-clients"

  - name: waybill-relay
    rules:
      - alert: WaybillRelayWithoutRp
        expr: waybill_relay_rp_connected == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} reaches no RP, so its verdicts age and then lapse"

      - alert: WaybillRelayPathsUnverified
        expr: waybill_relay_paths_unverified > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No query server gives ASPAs, so leaks from {{ $labels.neighbor }} pass"

      - alert: WaybillRelaySessionDown
        expr: waybill_relay_session_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The BGP session with {{ $labels.neighbor }} is down"

      - alert: WaybillRelayReloadRefused
        expr: waybill_relay_last_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its new settings, and keeps the old ones"
