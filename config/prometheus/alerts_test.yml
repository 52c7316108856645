# promtool test rules alerts_test.yml
# Each case names a time when nothing fires, and one when its alert fires alone.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a daemon that is away for longer than a restart
    interval: 1m
    input_series:
      - {series: 'up{job="retakt"}', values: 1 0 1 0x9}
      - {series: 'up{job="other"}', values: 0x12}
    promql_expr_test:
      - {expr: &firing 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: 2m, exp_samples: []}
      - {expr: *firing, eval_time: 6m, exp_samples: [{labels: '{alertname="RetaktDown"}', value: 1}]}

  - name: a lost broker raises one alert, not three
    interval: 1m
    input_series:
      - {series: 'retakt_broker_connected', values: 1 0 1 0x20}
      - {series: 'retakt_healthy', values: 1 0 1 0x20}
      - {series: 'retakt_signals_connected{connection="signals"}', values: 1 0 1 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: []}
      - {expr: *firing, eval_time: 20m, exp_samples: [{labels: '{alertname="RetaktBrokerDisconnected"}', value: 1}]}

  - name: a full disk
    interval: 1m
    input_series:
      - {series: 'retakt_journal_writable', values: 1 1 0x20}
      - {series: 'retakt_healthy', values: 1 1 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: []}
      - {expr: *firing, eval_time: 20m, exp_samples: [{labels: '{alertname="RetaktJournalUnwritable"}', value: 1}]}

  - name: unhealthy for longer than a first compile
    interval: 1m
    input_series:
      - {series: 'retakt_healthy', values: 0x20}
      - {series: 'retakt_broker_connected', values: 1x20}
      - {series: 'retakt_journal_writable', values: 1x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - {expr: *firing, eval_time: 11m, exp_samples: [{labels: '{alertname="RetaktUnhealthy"}', value: 1}]}

  - name: one gap
    interval: 1m
    input_series:
      - {series: 'retakt_event_gaps_total', values: 0x5 1x80}
    promql_expr_test:
      - {expr: *firing, eval_time: 70m, exp_samples: []}
      - {expr: *firing, eval_time: 7m, exp_samples: [{labels: '{alertname="RetaktEventsLost"}', value: 1}]}

  - name: a session lost while running
    interval: 1m
    input_series:
      - {series: 'retakt_broker_sessions_lost_total', values: 0x70 1x5}
    promql_expr_test:
      - {expr: *firing, eval_time: 69m, exp_samples: []}
      - {expr: *firing, eval_time: 72m, exp_samples: [{labels: '{alertname="RetaktSessionLost"}', value: 1}]}

  - name: a session lost before the first scrape
    interval: 1m
    input_series:
      - {series: 'retakt_broker_sessions_lost_total', values: 1x70}
    promql_expr_test:
      - {expr: *firing, eval_time: 65m, exp_samples: []}
      - {expr: *firing, eval_time: 2m, exp_samples: [{labels: '{alertname="RetaktSessionLost"}', value: 1}]}

  - name: two daemons with one client id
    interval: 1m
    input_series:
      - {series: 'retakt_broker_connections_total', values: 1 1 2 2 2 2+10x5}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m, exp_samples: []}
      - {expr: *firing, eval_time: 8m, exp_samples: [{labels: '{alertname="RetaktBrokerFlapping"}', value: 1}]}

  - name: signals refused by the broker
    interval: 1m
    input_series:
      - {series: 'retakt_signals_connected{connection="sparkplug"}', values: 0x5}
      - {series: 'retakt_broker_connected', values: 1x5}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: []}
      - {expr: *firing, eval_time: 3m, exp_samples: [{labels: '{alertname="RetaktSignalsDisconnected"}', value: 1}]}

  - name: signals that change their format
    interval: 1m
    input_series:
      - {series: 'retakt_signal_messages_total{outcome="unreadable"}', values: 0+5x60}
      - {series: 'retakt_signal_messages_total{outcome="read"}', values: 0+5x30 150x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 30m, exp_samples: []}
      - {expr: *firing, eval_time: 58m, exp_samples: [{labels: '{alertname="RetaktSignalsUnusable"}', value: 1}]}

  - name: rejections add up over types
    interval: 1m
    input_series:
      - {series: 'retakt_events_total{type="tick",outcome="rejected"}', values: 0x5 1x5 4x5}
      - {series: 'retakt_events_total{type="unknown",outcome="rejected"}', values: 0x11 3x5}
      - {series: 'retakt_events_total{type="tick",outcome="accepted"}', values: 0+50x17}
    promql_expr_test:
      - {expr: *firing, eval_time: 10m, exp_samples: []}
      - {expr: *firing, eval_time: 15m, exp_samples: [{labels: '{alertname="RetaktEventsRejected"}', value: 1}]}

  - name: a burst passes, a backlog stays
    interval: 1m
    input_series:
      - {series: 'retakt_backlog_messages', values: 0 5000 0 500x9}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: []}
      - {expr: *firing, eval_time: 9m, exp_samples: [{labels: '{alertname="RetaktBacklog"}', value: 1}]}

  - name: repairs turn slow
    interval: 1m
    input_series:
      - {series: 'retakt_repair_seconds_bucket{le="2.5"}', values: 0+10x20 200x30}
      - {series: 'retakt_repair_seconds_bucket{le="5"}', values: 0+10x50}
      - {series: 'retakt_repair_seconds_bucket{le="+Inf"}', values: 0+10x50}
    promql_expr_test:
      - {expr: *firing, eval_time: 20m, exp_samples: []}
      - {expr: *firing, eval_time: 45m, exp_samples: [{labels: '{alertname="RetaktSlowRepairs"}', value: 1}]}

  - name: one solver error
    interval: 1m
    input_series:
      - {series: 'retakt_solver_errors_total', values: 0x5 1x5}
    promql_expr_test:
      - {expr: *firing, eval_time: 5m, exp_samples: []}
      - {expr: *firing, eval_time: 7m, exp_samples: [{labels: '{alertname="RetaktSolverErrors"}', value: 1}]}

  - name: a reload accepted, then one refused
    interval: 1m
    input_series:
      - {series: 'retakt_shop_reloads_total{outcome="accepted"}', values: 0 1x10}
      - {series: 'retakt_shop_reloads_total{outcome="rejected"}', values: 0x5 1x5}
    promql_expr_test:
      - {expr: *firing, eval_time: 5m, exp_samples: []}
      - {expr: *firing, eval_time: 7m, exp_samples: [{labels: '{alertname="RetaktReloadRefused"}', value: 1}]}

  - name: a clock set back by an hour
    interval: 1m
    input_series:
      - {series: 'retakt_clock_behind_seconds', values: 60x9 3600-60x9}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - {expr: *firing, eval_time: 17m, exp_samples: [{labels: '{alertname="RetaktClockBehind"}', value: 1}]}

  - name: an order left unscheduled
    interval: 1m
    input_series:
      - {series: 'retakt_unscheduled_orders', values: 1x40}
    promql_expr_test:
      - {expr: *firing, eval_time: 29m, exp_samples: []}
      - {expr: *firing, eval_time: 31m, exp_samples: [{labels: '{alertname="RetaktOrdersUnscheduled"}', value: 1}]}

  - name: a gap that is counted before the first scrape after a long outage
    interval: 1m
    input_series:
      - {series: 'retakt_event_gaps_total', values: 0x5 stale _x90 1x70}
    promql_expr_test:
      - {expr: *firing, eval_time: 165m, exp_samples: []}
      - {expr: *firing, eval_time: 100m, exp_samples: [{labels: '{alertname="RetaktEventsLost"}', value: 1}]}

  - name: a gap after a restart, which leaves the counter where it stood
    interval: 1m
    input_series:
      - {series: 'retakt_event_gaps_total', values: 1x200}
      - {series: 'process_start_time_seconds', values: 0x100 6000x100}
    promql_expr_test:
      - {expr: *firing, eval_time: 90m, exp_samples: []}
      - {expr: *firing, eval_time: 110m, exp_samples: [{labels: '{alertname="RetaktEventsLost"}', value: 1}]}

  - name: a queue of bad events that is rejected before the first scrape
    interval: 1m
    input_series:
      - {series: 'retakt_events_total{outcome="rejected",type="tick"}', values: 9x30}
      - {series: 'process_start_time_seconds', values: 0x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 20m, exp_samples: []}
      - {expr: *firing, eval_time: 5m, exp_samples: [{labels: '{alertname="RetaktEventsRejected"}', value: 1}]}

  - name: a wrong ACL raises one alert, not two
    interval: 1m
    input_series:
      - {series: 'retakt_broker_trouble{cause="deaf"}', values: 0 0 1x20}
      - {series: 'retakt_healthy', values: 1 1 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: []}
      - {expr: *firing, eval_time: 20m, exp_samples: [{labels: '{alertname="RetaktRoundTripFailed"}', value: 1}]}

  - name: an ACL without the probe
    interval: 1m
    input_series:
      - {series: 'retakt_broker_trouble{cause="unproven"}', values: 1x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - {expr: *firing, eval_time: 11m, exp_samples: [{labels: '{alertname="RetaktTopicsDenied"}', value: 1}]}

  - name: a broker with a rate that nobody has set
    interval: 1m
    input_series:
      - {series: 'retakt_broker_trouble{cause="slowed"}', values: 1x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m, exp_samples: []}
      - {expr: *firing, eval_time: 6m, exp_samples: [{labels: '{alertname="RetaktBrokerOverrun"}', value: 1}]}

  - name: a start on an empty journal
    interval: 1m
    input_series:
      - {series: 'retakt_journal_versions_missing', values: 41x30}
      - {series: 'process_start_time_seconds', values: -86000x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: [{labels: '{alertname="RetaktHistoryMissing"}', value: 1}]}
      - {expr: *firing, eval_time: 10m, exp_samples: []}

  - name: a clock that jumps a year ahead
    interval: 1m
    input_series:
      - {series: 'retakt_clock_ahead_seconds', values: 0 0 31536000x3}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: []}
      - {expr: *firing, eval_time: 2m, exp_samples: [{labels: '{alertname="RetaktClockAhead"}', value: 1}]}

  - name: a schedule that outgrows the broker
    interval: 1m
    input_series:
      - {series: 'retakt_broker_withheld_bytes', values: 0x5 142000x9}
    promql_expr_test:
      - {expr: *firing, eval_time: 6m, exp_samples: []}
      - {expr: *firing, eval_time: 9m, exp_samples: [{labels: '{alertname="RetaktScheduleTooLarge"}', value: 1}]}

  - name: a limit that the repair breaks and the search mends, and then one that stays broken
    interval: 1m
    input_series:
      - {series: 'retakt_broken_limits{kind="max_wait"}', values: 0 1 0 0 2x9}
    promql_expr_test:
      - {expr: *firing, eval_time: 3m, exp_samples: []}
      - {expr: *firing, eval_time: 8m, exp_samples: [{labels: '{alertname="RetaktLimitsBroken"}', value: 1}]}

  - name: a gateway that is away for longer than a restart of its SCADA
    interval: 1m
    input_series:
      - {series: 'retakt_signals_unknown{cause="gateway_lost"}', values: 0 1 1 0 1x9}
    promql_expr_test:
      - {expr: *firing, eval_time: 8m, exp_samples: []}
      - {expr: *firing, eval_time: 10m, exp_samples: [{labels: '{alertname="RetaktMachineStateUnknown"}', value: 1}]}

  - name: a mail server that is away for longer than the retries last
    interval: 1m
    input_series:
      - {series: 'retakt_notifications_total{outcome="lost"}', values: 0x5 3x9}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m, exp_samples: []}
      - {expr: *firing, eval_time: 8m, exp_samples: [{labels: '{alertname="RetaktNoticesLost"}', value: 1}]}

  - name: an export that is locked for a moment, and then for good
    interval: 1m
    input_series:
      - {series: 'retakt_export_failing', values: 0 1 1 0 1x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 12m, exp_samples: []}
      - {expr: *firing, eval_time: 15m, exp_samples: [{labels: '{alertname="RetaktExportFailing"}', value: 1}]}
