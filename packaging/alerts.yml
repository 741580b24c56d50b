# Example Prometheus rules. The thresholds suit blocks of a few seconds.
groups:
  - name: tapestry
    rules:
      # A node that is down reports nothing, so none of the other rules can see it. This one knows a
      # node by its job's name, or by what it reported in the last week.
      - alert: TapestryNodeDown
        expr: >-
          up{job=~"(?i).*tapestry.*"} == 0
          or (up == 0 and on (job, instance) count_over_time(tapestry_ready[1w]))
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: TapestryNoNode
        expr: absent(tapestry_ready)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Prometheus hears from no Tapestry node"
      - alert: TapestryNotReady
        expr: tapestry_ready == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is not fit for clients; `tapestry node status` says why"
      - alert: TapestryProblem
        expr: tapestry_problems > 0
        for: 1h
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.instance }} reports something wrong; see `tapestry node status`"
      - alert: TapestryFinalityStalled
        expr: tapestry_final_age_seconds > 120
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has seen no block become final for {{ $value }} s"
      - alert: TapestryPeerLost
        expr: tapestry_member_connected == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot reach {{ $labels.member }}"
      - alert: TapestryReplicasShort
        expr: min_over_time(tapestry_repairs[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has long known of commits that one of their lakes lacks"
      - alert: TapestryRecordsLost
        expr: tapestry_lost_records > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No member has {{ $value }} of the records that {{ $labels.instance }} should hold"
      - alert: TapestryErasureIncomplete
        expr: tapestry_unpurged_subjects > 0
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot remove erased records from its disk"
      - alert: TapestryObjectStoreFailing
        expr: tapestry_archive_failing == 1
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "The object store of {{ $labels.instance }} fails, so erasures may not reach it"
      - alert: TapestryCertificateExpiring
        expr: tapestry_certificate_seconds_left < 21 * 86400
        labels: { severity: warning }
        annotations:
          summary: "The certificate of {{ $labels.instance }} expires in {{ $value | humanizeDuration }}"
      - alert: TapestryClockSkew
        expr: abs(tapestry_member_clock_lead_milliseconds) > 3000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The clocks of {{ $labels.instance }} and {{ $labels.member }} differ by {{ $value }} ms"
      - alert: TapestryDiskFilling
        expr: tapestry_disk_free_bytes < 5e9 or predict_linear(tapestry_disk_free_bytes[6h], 7 * 86400) < 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is short of disk, or will be within a week"
      - alert: TapestryConflictingVotes
        expr: tapestry_member_accused == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.member }} has signed conflicting votes"
