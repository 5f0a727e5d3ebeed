# promtool test rules deploy/prometheus/alerts.test.yaml
# Samples are a minute apart. Each test also has series that must stay quiet.
rule_files: [alerts.yaml]
tests:
  - name: a stale model, but not an idle or a slow one
    interval: 1m
    input_series:
      - {series: 'rankwise_ready{job="rankwise"}', values: 1x90}
      - {series: 'rankwise_model_stale_seconds{instance="stuck"}', values: 0+60x90}
      - {series: 'rankwise_model_fit_seconds{instance="stuck"}', values: 1x90}
      - {series: 'rankwise_model_stale_seconds{instance="slow"}', values: 0+60x90}
      - {series: 'rankwise_model_fit_seconds{instance="slow"}', values: 600x90}
      - {series: 'rankwise_model_stale_seconds{instance="idle"}', values: 0x90}
      - {series: 'rankwise_model_fit_seconds{instance="idle"}', values: 1x90}
    alert_rule_test:
      - {eval_time: 60m, alertname: RankwiseModelStale}
      - eval_time: 70m
        alertname: RankwiseModelStale
        exp_alerts:
          - exp_labels: {instance: stuck, severity: warning}
            exp_annotations:
              summary: Writes have waited 1h 10m 0s for a fit on stuck
              description: Read last_refit_error in /stats, or the log of the `rankwise fit` job.

  - name: a lost database and a standby, but not a blip
    interval: 1m
    input_series:
      - {series: 'rankwise_ready{job="rankwise"}', values: 1x10}
      - {series: 'rankwise_database_up{instance="lost"}', values: 1 0 0 0 1}
      - {series: 'rankwise_database_read_only{instance="lost"}', values: 0x4}
      - {series: 'rankwise_database_up{instance="blip"}', values: 1 1 1 0 1}
      - {series: 'rankwise_database_up{instance="standby"}', values: 1 0 0 0 1}
      - {series: 'rankwise_database_read_only{instance="standby"}', values: 0 1 1 1 0}
    promql_expr_test:
      - expr: &firing count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="RankwiseDatabaseLost", instance="lost"}', value: 1}
          - {labels: '{alertname="RankwiseDatabaseReadOnly", instance="standby"}', value: 1}
      - {expr: *firing, eval_time: 4m}

  - name: a rewind and repeated failures, but not one failure or a restart
    interval: 1m
    input_series:
      - {series: 'rankwise_ready{job="rankwise"}', values: 1x40}
      - {series: 'rankwise_database_rewinds_total{instance="rewound"}', values: 0x30 1x10}
      - {series: 'rankwise_database_rewinds_total{instance="restarted"}', values: 1x30 0x10}
      - {series: 'rankwise_refit_failures_total{instance="failing"}', values: 0x30 2x10}
      - {series: 'rankwise_model_save_failures_total{instance="failing"}', values: 0x30 1x10}
      - {series: 'rankwise_refit_failures_total{instance="once"}', values: 0x30 1x10}
      - {series: 'rankwise_model_save_failures_total{instance="once"}', values: 0x40}
    promql_expr_test:
      - expr: *firing
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="RankwiseDatabaseRewound", instance="rewound"}', value: 1}
          - {labels: '{alertname="RankwiseRefitsFailing", instance="failing"}', value: 1}

  - name: failing requests, but not a replica that is starting; and then no replica at all
    interval: 1m
    input_series:
      - {series: 'rankwise_ready{job="rankwise", instance="a"}', values: 1x40 0x20}
      - {series: 'rankwise_ready{job="rankwise", instance="b"}', values: 0x60}
      - {series: 'rankwise_http_requests_total{route="/recommend", status="200"}', values: 0+100x60}
      - {series: 'rankwise_http_requests_total{route="/readyz", status="503"}', values: 0+30x60}
      - {series: 'rankwise_http_requests_total{route="/recommend", status="503"}', values: 0x15 0+5x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 15m}
      - expr: *firing
        eval_time: 30m
        exp_samples: [{labels: '{alertname="RankwiseErrors"}', value: 1}]
      - expr: *firing
        eval_time: 50m
        exp_samples: [{labels: '{alertname="RankwiseNotServing"}', value: 1}]
