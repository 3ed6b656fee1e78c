# Written by `wodnik grafana`, which overwrites any change.
apiVersion: 1
groups:
- name: wodnik
  folder: Wodnik Riverside
  interval: 1m
  rules:
  - uid: wodnik-riverside-59987f-quiet
    title: The twin has gone quiet
    condition: C
    data:
    - refId: A
      datasourceUid: wodnik-riverside-59987f
      relativeTimeRange:
        from: 900
        to: 0
      model:
        query: SELECT count("lag") FROM "twin" WHERE "site" = 'Riverside' AND $timeFilter
        rawQuery: true
        resultFormat: time_series
        alias: $col
        refId: A
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 900
        to: 0
      model:
        type: reduce
        reducer: last
        expression: A
        refId: B
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 900
        to: 0
      model:
        type: threshold
        conditions:
        - evaluator:
            type: lt
            params:
            - 1
        expression: B
        refId: C
    for: 0s
    noDataState: Alerting
    execErrState: Alerting
    annotations:
      summary: No step has reached InfluxDB lately, so nobody may be told of alarms.
        Check the twin, its log and InfluxDB.
    labels:
      source: wodnik
      site: Riverside
  - uid: wodnik-riverside-59987f-high
    title: A high alarm is active
    condition: C
    data:
    - refId: A
      datasourceUid: wodnik-riverside-59987f
      relativeTimeRange:
        from: 86400
        to: 0
      model:
        query: SELECT last("alarms_high") FROM "twin" WHERE "site" = 'Riverside' AND
          $timeFilter
        rawQuery: true
        resultFormat: time_series
        alias: $col
        refId: A
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 86400
        to: 0
      model:
        type: reduce
        reducer: last
        expression: A
        refId: B
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 86400
        to: 0
      model:
        type: threshold
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
        expression: B
        refId: C
    for: 0s
    noDataState: OK
    execErrState: Error
    annotations:
      summary: The network has an alarm of high severity that is not shelved. See
        the overview.
    labels:
      source: wodnik
      site: Riverside
  - uid: wodnik-riverside-59987f-undelivered
    title: Notices are not getting through
    condition: C
    data:
    - refId: A
      datasourceUid: wodnik-riverside-59987f
      relativeTimeRange:
        from: 900
        to: 0
      model:
        query: SELECT last("delay") FROM "delivery" WHERE "site" = 'Riverside' AND
          $timeFilter GROUP BY "id"
        rawQuery: true
        resultFormat: time_series
        alias: $col
        refId: A
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 900
        to: 0
      model:
        type: reduce
        reducer: last
        expression: A
        refId: B
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 900
        to: 0
      model:
        type: threshold
        conditions:
        - evaluator:
            type: gt
            params:
            - 600
        expression: B
        refId: C
    for: 0s
    noDataState: OK
    execErrState: Error
    annotations:
      summary: A notice has waited in the outbox for over ten minutes. See the twin's
        log.
    labels:
      source: wodnik
      site: Riverside
