"""ERPNext's tables, by its public DocTypes."""

from connectors.sources.erp.system import System

ERPNEXT = System(
    name="ERPNext",
    versions="14 and newer",
    template="erpnext.toml.jinja",
    dialects=("mysql", "postgresql", "duckdb"),
    signs=("tabWork Order", "tabWorkstation"),
    needed=("tabWork Order", "tabWork Order Operation", "tabWorkstation"),
    columns={
        "tabWork Order": {
            "VARCHAR": "name status production_item bom_no=NULL production_plan?",
            "BIGINT": "docstatus=1",
            "DOUBLE": "qty produced_qty=0",
            "DATE": "expected_delivery_date=NULL",
            "TIMESTAMP": "planned_start_date? modified?",
        },
        "tabWork Order Item": {"VARCHAR": "parent item_code"},
        "tabWork Order Operation": {
            "VARCHAR": "name=NULL parent operation=NULL workstation workstation_type? bom?",
            "BIGINT": "idx",
            "DOUBLE": "time_in_mins completed_qty=0 process_loss_qty?",
            "TIMESTAMP": "actual_start_time? actual_end_time?",
        },
        "tabJob Card": {
            "VARCHAR": "name work_order operation_id workstation status",
            "BIGINT": "docstatus=0 is_corrective_job_card?",
            "DOUBLE": "total_completed_qty=0",
        },
        "tabJob Card Time Log": {"VARCHAR": "parent", "TIMESTAMP": "from_time to_time"},
        "tabBOM": {
            "VARCHAR": "name item",
            "BIGINT": "docstatus=1 is_active=1 is_default=1 with_operations?",
            "DOUBLE": "quantity=1",
        },
        "tabBOM Operation": {
            "VARCHAR": "parent parenttype='BOM' operation=NULL workstation workstation_type?",
            "BIGINT": "idx fixed_time?",
            "DOUBLE": "time_in_mins batch_size=1",
        },
        "tabOperation": {"VARCHAR": "name", "BIGINT": "create_job_card_based_on_batch_size"},
        "tabWorkstation": {
            "VARCHAR": "name holiday_list=NULL workstation_type?",
            "BIGINT": "production_capacity=1 disabled?",
        },
        "tabWorkstation Working Hour": {
            "VARCHAR": "parent",
            "BIGINT": "enabled=1",
            "TIME": "start_time end_time",
        },
        "tabHoliday List": {"VARCHAR": "name", "DATE": "to_date"},
        "tabHoliday": {"VARCHAR": "parent", "DATE": "holiday_date", "BIGINT": "weekly_off=0"},
        "tabDowntime Entry": {
            "VARCHAR": "workstation",
            "BIGINT": "docstatus=0",
            "TIMESTAMP": "from_time to_time",
        },
        "tabSingles": {"VARCHAR": "doctype field value"},
    },
)
