# routesel on a Prefect work pool, in place of `routesel serve`. See docs/prefect.md.
#
#   prefect work-pool create routesel --type process
#   prefect --no-prompt deploy --all --prefect-file deployments/prefect.yaml
#   ROUTESEL_CONFIG=/etc/routesel/routesel.toml prefect worker start --pool routesel
#
# Guard the server with PREFECT_SERVER_API_AUTH_STRING, and give the worker PREFECT_API_AUTH_STRING.
# With HTTPS_PROXY set and an http:// server, put that server in the worker's NO_PROXY, or no run starts.
# Runs take their settings from the worker's environment, so no password is stored in Prefect.
# The four deployments find each other by having one name. For a second plant, copy this file, and change
# that name and the pool.

name: routesel

# The flows come from the installed package. There is no code to fetch.
pull: []

definitions:
  name: &plant plant
  work_pool: &pool
    name: routesel
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        # Keeps a `flows` or `connectors` in the working folder from hiding routesel's.
        PYTHONSAFEPATH: "1"

deployments:
  # It has no schedule here: the sweep makes one from the periods table.
  - name: *plant
    entrypoint: flows.schedule.plan_on_schedule
    work_pool: *pool

  - name: *plant
    entrypoint: flows.replanning.replan
    work_pool: *pool
    triggers:
      - type: event
        expect:
          - routesel.machine.down
          - routesel.machine.repaired
          - routesel.orders.changed
          - routesel.step.started
          - routesel.step.counted
          - routesel.step.finished
          - routesel.report.withdrawn
          - routesel.person.absent
          - routesel.person.back
        parameters:
          event:
            __prefect_kind: jinja
            template: "{{ event.model_dump_json() }}"

  - name: *plant
    entrypoint: flows.sweep.sweep
    work_pool: *pool
    schedules:
      - interval: 60
    # One sweep does the work of all that are due, as after a worker's downtime.
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW

  - name: *plant
    entrypoint: flows.contingency.plan_contingencies
    work_pool: *pool
