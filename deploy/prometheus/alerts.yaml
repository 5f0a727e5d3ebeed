# Alerts for rankwise. Name this file under rule_files, and scrape every replica's /metrics as the job `rankwise`.
groups:
  - name: rankwise
    rules:
      - alert: RankwiseModelStale
        # An old model is no fault while nothing is written. Slow fits rest longer, so they are allowed more.
        expr: rankwise_model_stale_seconds > 3600 + 5 * rankwise_model_fit_seconds
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Writes have waited {{ $value | humanizeDuration }} for a fit on {{ $labels.instance }}"
          description: Read last_refit_error in /stats, or the log of the `rankwise fit` job.

      - alert: RankwiseDatabaseLost
        expr: rankwise_database_up == 0 unless rankwise_database_read_only == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its database"
          description: Writes get 503, and so do stored users under --no-fit. Read database_error in /stats.

      - alert: RankwiseDatabaseReadOnly
        expr: rankwise_database_read_only == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The database of {{ $labels.instance }} refuses writes"
          description: It is probably a standby. Promote it, or name the primary in RANKWISE_DATABASE.

      - alert: RankwiseDatabaseRewound
        expr: increase(rankwise_database_rewinds_total[30m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The database of {{ $labels.instance }} went back in time"
          description: A failover or a restore lost acknowledged writes. Send the latest events again.

      - alert: RankwiseRefitsFailing
        expr: increase(rankwise_refit_failures_total[30m]) + increase(rankwise_model_save_failures_total[30m]) > 2.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps failing to fit or to save a model"
          description: The last good model is still served. The log has the cause.

      - alert: RankwiseErrors
        expr: |
          sum by (job) (rate(rankwise_http_requests_total{status=~"5..", route!="/readyz"}[5m]))
            / sum by (job) (rate(rankwise_http_requests_total{route!~"/readyz|/healthz|/metrics"}[5m])) > 0.01
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests fail"
          description: If their code is `overloaded`, add replicas.

      - alert: RankwiseNotServing
        expr: absent(rankwise_ready{job="rankwise"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica has a model to serve
          description: None is running, or none has finished a first fit. /readyz says how far it is.
