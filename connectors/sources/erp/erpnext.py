"""ERPNext's tables, by its public DocTypes."""

from connectors.sources.erp.system import System

ERPNEXT = System(
    name="ERPNext",
    versions="14 and newer",
    template="erpnext.toml.jinja",
    dialects=("mysql", "postgresql", "duckdb"),
    signs=("tabWork Order", "tabWorkstation"),
    needed=("tabWork Order", "tabWork Order Operation", "tabWorkstation", "tabBOM", "tabBOM Operation"),
    columns={
        "tabWork Order": {
            "VARCHAR": "name status production_item production_plan?",
            "BIGINT": "docstatus",
            "DOUBLE": "qty produced_qty",
            "DATE": "expected_delivery_date",
            "TIMESTAMP": "planned_start_date? modified?",
        },
        "tabWork Order Item": {"VARCHAR": "parent item_code"},
        "tabWork Order Operation": {
            "VARCHAR": "name parent operation workstation workstation_type? bom?",
            "BIGINT": "idx",
            "DOUBLE": "time_in_mins completed_qty process_loss_qty?",
            "TIMESTAMP": "actual_start_time? actual_end_time?",
        },
        "tabJob Card": {
            "VARCHAR": "name work_order operation_id workstation status",
            "BIGINT": "docstatus is_corrective_job_card?",
            "DOUBLE": "total_completed_qty",
        },
        "tabJob Card Time Log": {"VARCHAR": "parent", "TIMESTAMP": "from_time to_time"},
        "tabBOM": {
            "VARCHAR": "name item",
            "BIGINT": "docstatus is_active is_default with_operations?",
            "DOUBLE": "quantity",
        },
        "tabBOM Operation": {
            "VARCHAR": "parent parenttype operation workstation workstation_type?",
            "BIGINT": "idx fixed_time?",
            "DOUBLE": "time_in_mins batch_size",
        },
        "tabOperation": {"VARCHAR": "name", "BIGINT": "create_job_card_based_on_batch_size"},
        "tabWorkstation": {
            "VARCHAR": "name holiday_list workstation_type? status?",
            "BIGINT": "production_capacity disabled?",
        },
        "tabWorkstation Working Hour": {
            "VARCHAR": "parent",
            "BIGINT": "enabled",
            "TIME": "start_time end_time",
        },
        "tabHoliday List": {"VARCHAR": "name", "DATE": "to_date"},
        "tabHoliday": {"VARCHAR": "parent", "DATE": "holiday_date", "BIGINT": "weekly_off"},
        "tabDowntime Entry": {
            "VARCHAR": "workstation",
            "BIGINT": "docstatus",
            "TIMESTAMP": "from_time to_time",
        },
        "tabSingles": {"VARCHAR": "doctype field value"},
    },
)
