# Alert rules for retakt. docs/reference/alerts.md says what to do about each; alerts_test.yml tests them.
# `increase` cannot see what a daemon counted before its first scrape, so some rules also look at a young counter.
groups:
  - name: retakt
    rules:
      - alert: RetaktDown
        expr: up{job="retakt"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The daemon does not answer."

      - alert: RetaktBrokerDisconnected
        expr: retakt_broker_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The daemon is not connected to the broker."

      - alert: RetaktRoundTripFailed
        expr: retakt_broker_trouble{cause=~"deaf|mute"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The daemon is connected but {{ $labels.cause }}: most likely the broker's ACL is wrong."

      - alert: RetaktJournalUnwritable
        expr: retakt_journal_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The journal cannot be written, so no event is taken in."

      - alert: RetaktHistoryMissing
        expr: retakt_journal_versions_missing > 0 and on (job, instance) time() - process_start_time_seconds < 86400
        labels: {severity: critical}
        annotations:
          summary: "The daemon has started on a journal that is empty, or older than what it had published."

      - alert: RetaktUnhealthy
        expr: >-
          retakt_healthy == 0 unless on (job, instance)
          (retakt_broker_connected == 0 or retakt_broker_trouble{cause=~"deaf|mute"} == 1 or retakt_journal_writable == 0)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The daemon is unhealthy, though the broker and the journal are fine."

      - alert: RetaktEventsLost
        expr: >-
          increase(retakt_event_gaps_total[1h]) > 0
          or (retakt_event_gaps_total > 0 unless retakt_event_gaps_total offset 1h)
          or (retakt_event_gaps_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: "A sender's sequence numbers have a gap: events were lost."

      - alert: RetaktSessionLost
        expr: >-
          increase(retakt_broker_sessions_lost_total[1h]) > 0
          or (retakt_broker_sessions_lost_total > 0 unless retakt_broker_sessions_lost_total offset 1h)
          or (retakt_broker_sessions_lost_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: warning}
        annotations:
          summary: "The broker forgot the daemon's session, and any events queued in it."

      - alert: RetaktBrokerFlapping
        expr: increase(retakt_broker_connections_total[10m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "The daemon keeps losing its connection to the broker."

      - alert: RetaktTopicsDenied
        expr: retakt_broker_trouble{cause=~"unproven|denied"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The broker's ACL denies the daemon its probe or some of its topics."

      - alert: RetaktBrokerOverrun
        expr: retakt_broker_trouble{cause=~"slowed|quota"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The broker does not take messages as fast as the daemon sends them."

      - alert: RetaktScheduleTooLarge
        expr: retakt_broker_withheld_bytes > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "A schedule of {{ $value | humanize }}B is too large for the broker; only the small topics go out."

      - alert: RetaktSignalsDisconnected
        expr: retakt_signals_connected == 0 unless on (job, instance) retakt_broker_connected == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Machine signals are not being heard."

      - alert: RetaktSignalsUnusable
        expr: >-
          increase(retakt_signal_messages_total{outcome=~"unreadable|unknown_machine"}[10m]) > 0
          unless ignoring (outcome) increase(retakt_signal_messages_total{outcome="read"}[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Machine signals arrive, but none can be used."

      - alert: RetaktMachineStateUnknown
        expr: retakt_signals_unknown > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Some machines' state is unknown ({{ $labels.cause }}), so a breakdown there would be missed."

      - alert: RetaktEventsRejected
        expr: >-
          sum without (type) (increase(retakt_events_total{outcome="rejected"}[15m])) > 5
          or (sum without (type) (retakt_events_total{outcome="rejected"}) > 5
          and on (job, instance) time() - process_start_time_seconds < 900)
        labels: {severity: warning}
        annotations:
          summary: "Events are being rejected."

      - alert: RetaktBacklog
        expr: retakt_backlog_messages > 100
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Events come faster than they are taken in."

      - alert: RetaktSlowRepairs
        expr: histogram_quantile(0.95, rate(retakt_repair_seconds_bucket[10m])) > 2.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "More than one event in twenty waits over 2.5 s for its first answer."

      - alert: RetaktSolverErrors
        expr: >-
          increase(retakt_solver_errors_total[1h]) > 0
          or (retakt_solver_errors_total > 0 unless retakt_solver_errors_total offset 1h)
          or (retakt_solver_errors_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: warning}
        annotations:
          summary: "A repair or a search failed."

      - alert: RetaktReloadRefused
        expr: increase(retakt_shop_reloads_total{outcome="rejected"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "An edit to the shop file was refused."

      - alert: RetaktClockAhead
        expr: retakt_clock_ahead_seconds > 0
        labels: {severity: critical}
        annotations:
          summary: "The system clock has jumped far ahead. Set it right before the daemon believes it."

      - alert: RetaktClockBehind
        expr: retakt_clock_behind_seconds > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The system clock is behind the shop's, which stands still meanwhile."

      - alert: RetaktLimitsBroken
        expr: retakt_broken_limits > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The schedule in force breaks {{ $value }} limits of the kind {{ $labels.kind }}."

      - alert: RetaktNoticesLost
        expr: increase(retakt_notifications_total{outcome="lost"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A receiver of notices has not taken them, however often it was tried."

      - alert: RetaktExportFailing
        expr: retakt_export_failing == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The file of dates cannot be written, so the ERP reads old ones."

      - alert: RetaktOrdersUnscheduled
        expr: retakt_unscheduled_orders > 0
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "Some orders cannot be finished."
