# promtool test rules alerts.test.yml
# Each input is healthy for ten minutes, and then is not.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: up{job="grantor",instance="a"}
        values: 1x10 0x30
    alert_rule_test:
      - { eval_time: 10m, alertname: GrantorDown, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorDown
        exp_alerts:
          - exp_labels: { job: grantor, instance: a, severity: critical }
            exp_annotations:
              summary: Prometheus cannot scrape this replica.
  - interval: 1m
    input_series:
      - series: grantor_store_up{instance="a",store="postgres"}
        values: 1x10 0x30
    alert_rule_test:
      - { eval_time: 10m, alertname: GrantorStoreDown, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorStoreDown
        exp_alerts:
          - exp_labels: { store: postgres, instance: a, severity: critical }
            exp_annotations:
              summary: Postgres or Redis does not answer. Run `grantor doctor`.
  - interval: 1m
    input_series:
      - series: grantor_http_requests_total{instance="a",status="200"}
        values: 0+100x40
      - series: grantor_http_requests_total{instance="a",status="503"}
        values: 0x10 0+50x30
    alert_rule_test:
      - { eval_time: 10m, alertname: GrantorServerErrors, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorServerErrors
        exp_alerts:
          - exp_labels: { instance: a, severity: critical }
            exp_annotations:
              summary: Over 5% of requests get a 5xx answer.
  - interval: 1m
    input_series:
      - series: grantor_http_request_duration_seconds_bucket{instance="a",route="/token",le="1"}
        values: 0+10x10 100x30
      - series: grantor_http_request_duration_seconds_bucket{instance="a",route="/token",le="2.5"}
        values: 0+10x41
      - series: grantor_http_request_duration_seconds_bucket{instance="a",route="/token",le="+Inf"}
        values: 0+10x41
    alert_rule_test:
      - { eval_time: 10m, alertname: GrantorSlowTokens, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorSlowTokens
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: Over 1% of token requests take more than a second.
  - interval: 1m
    input_series:
      - series: grantor_logins_total{instance="a",result="failure"}
        values: 0x10 0+200x30
    alert_rule_test:
      - { eval_time: 10m, alertname: GrantorLoginsFailing, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorLoginsFailing
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: More than one login a second is refused. Somebody may be guessing passwords.
  - interval: 1m
    input_series:
      - series: grantor_password_hashes{instance="a",state="waiting"}
        values: 3x10 200x30
    alert_rule_test:
      - { eval_time: 10m, alertname: GrantorHashQueueLong, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorHashQueueLong
        exp_alerts:
          - exp_labels: { state: waiting, instance: a, severity: warning }
            exp_annotations:
              summary: Password checks are queueing. At 256, logins get 503.
  - interval: 1m
    input_series:
      - series: grantor_db_pool_connections{instance="a",state="waiting"}
        values: 0x10 20x30
    alert_rule_test:
      - { eval_time: 10m, alertname: GrantorPoolExhausted, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorPoolExhausted
        exp_alerts:
          - exp_labels: { state: waiting, instance: a, severity: warning }
            exp_annotations:
              summary: Requests are waiting for a connection to Postgres.
  - interval: 1m
    input_series:
      - series: grantor_signing_key_overdue_seconds{instance="a",algorithm="RS256"}
        values: 0x10 0+60x30
    alert_rule_test:
      - { eval_time: 10m, alertname: GrantorKeyRotationOverdue, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorKeyRotationOverdue
        exp_alerts:
          - exp_labels: { algorithm: RS256, instance: a, severity: warning }
            exp_annotations:
              summary: A signing key is past its rotation. The log says why.
  - interval: 1m
    input_series:
      - series: grantor_config_last_reload_successful{instance="a"}
        values: 1x10 0x30
    alert_rule_test:
      - { eval_time: 10m, alertname: GrantorConfigRefused, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorConfigRefused
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: The config file was refused, and an older one is in force. The log says why.
  - interval: 1m
    input_series:
      - series: grantor_mail_waiting{instance="a",cause="sender"}
        values: 0x10 3x30
      - series: grantor_mail_waiting{instance="a",cause="deferred"}
        values: 1x40
    alert_rule_test:
      - { eval_time: 15m, alertname: GrantorMailWaiting, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorMailWaiting
        exp_alerts:
          - exp_labels: { cause: sender, severity: warning }
            exp_annotations:
              summary: Mail cannot be sent. Run `grantor doctor`.
  - interval: 1m
    input_series:
      - series: grantor_webhook_failing{webhook="crm"}
        values: 0x10 3x30
    alert_rule_test:
      - { eval_time: 15m, alertname: GrantorWebhookFailing, exp_alerts: [] }
      - eval_time: 35m
        alertname: GrantorWebhookFailing
        exp_alerts:
          - exp_labels: { webhook: crm, severity: warning }
            exp_annotations:
              summary: A webhook does not take its events. Run `grantor doctor`.
