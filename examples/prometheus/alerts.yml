# Example alert rules. They expect the scrape job to be called grantor.
groups:
  - name: grantor
    rules:
      - alert: GrantorDown
        expr: up{job="grantor"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Prometheus cannot scrape this replica.
      - alert: GrantorStoreDown
        expr: grantor_store_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Postgres or Redis does not answer. Run `grantor doctor`.
      - alert: GrantorServerErrors
        expr: >-
          sum by (instance) (rate(grantor_http_requests_total{status=~"5.."}[5m]))
          / sum by (instance) (rate(grantor_http_requests_total[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Over 5% of requests get a 5xx answer.
      - alert: GrantorSlowTokens
        expr: >-
          histogram_quantile(0.99,
          sum by (instance, le) (rate(grantor_http_request_duration_seconds_bucket{route="/token"}[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Over 1% of token requests take more than a second.
      - alert: GrantorLoginsFailing
        expr: sum by (instance) (rate(grantor_logins_total{result!="success"}[5m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than one login a second is refused. Somebody may be guessing passwords.
      - alert: GrantorHashQueueLong
        expr: grantor_password_hashes{state="waiting"} > 128
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Password checks are queueing. At 256, logins get 503.
      - alert: GrantorPoolExhausted
        expr: grantor_db_pool_connections{state="waiting"} > 5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Requests are waiting for a connection to Postgres.
      - alert: GrantorKeyRotationOverdue
        expr: grantor_signing_key_overdue_seconds > 600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A signing key is past its rotation. The log says why.
      - alert: GrantorMailWaiting
        expr: max by (cause) (grantor_mail_waiting{cause!="deferred"}) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Mail cannot be sent. Run `grantor doctor`.
      - alert: GrantorWebhookFailing
        expr: grantor_webhook_failing > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A webhook does not take its events. Run `grantor doctor`.
      - alert: GrantorConfigRefused
        expr: grantor_config_last_reload_successful == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The config file was refused, and an older one is in force. The log says why.
