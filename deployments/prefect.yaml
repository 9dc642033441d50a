# piperel's flows on a process work pool named "piperel". See docs/operations.md.
#
#   prefect work-pool create piperel --type process
#   PIPEREL_INBOX=/srv/inbox PIPEREL_STORE=/srv/store PIPEREL_SCHEDULER= \
#     prefect --no-prompt deploy --all --prefect-file deployments/prefect.yaml
#   prefect worker start --pool piperel
#
# Runs start in a temporary folder, so give absolute paths or URLs. An empty scheduler means a local cluster.
name: piperel

pull: [] # piperel is installed where the worker runs

definitions:
  common: &common
    work_pool:
      name: piperel

deployments:
  - <<: *common
    name: sweep-inbox
    entrypoint: piperel.flows.inbox.sweep_inbox
    parameters:
      inbox: "{{ $PIPEREL_INBOX }}"
      store: "{{ $PIPEREL_STORE }}"
      scheduler: "{{ $PIPEREL_SCHEDULER }}"
    schedules:
      - interval: 300
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW

  - <<: *common
    name: rank-lines
    entrypoint: piperel.flows.rank.rank_lines
    parameters:
      store: "{{ $PIPEREL_STORE }}"
    schedules:
      - cron: 0 5 * * *

  - <<: *common
    name: plan-budget
    entrypoint: piperel.flows.budget.plan_budget
    parameters:
      store: "{{ $PIPEREL_STORE }}"

  - <<: *common
    name: assess
    entrypoint: piperel.flows.assess.assess
    parameters:
      listing: "{{ $PIPEREL_INBOX }}/"
      store: "{{ $PIPEREL_STORE }}"
      scheduler: "{{ $PIPEREL_SCHEDULER }}"

  - <<: *common
    name: ingest
    entrypoint: piperel.flows.assess.ingest
    parameters:
      listing: "{{ $PIPEREL_INBOX }}/"
      store: "{{ $PIPEREL_STORE }}"
      scheduler: "{{ $PIPEREL_SCHEDULER }}"

  - <<: *common
    name: decide
    entrypoint: piperel.flows.decide.decide
    parameters:
      store: "{{ $PIPEREL_STORE }}"
      scheduler: "{{ $PIPEREL_SCHEDULER }}"

  - <<: *common
    name: approve
    entrypoint: piperel.flows.decide.approve
    parameters:
      store: "{{ $PIPEREL_STORE }}"

  - <<: *common
    name: record-digs
    entrypoint: piperel.flows.digs.record_digs
    parameters:
      records: "{{ $PIPEREL_INBOX }}/"
      store: "{{ $PIPEREL_STORE }}"

  - <<: *common
    name: bootstrap
    entrypoint: piperel.flows.studies.bootstrap

  - <<: *common
    name: sweep
    entrypoint: piperel.flows.studies.sweep

  - <<: *common
    name: profile
    entrypoint: piperel.flows.studies.profile

  - <<: *common
    name: reproduce
    entrypoint: piperel.flows.studies.reproduce
