"""Odoo's tables, by its public models in the modules mrp, resource, product and uom."""

from connectors.sources.erp.system import System

ODOO = System(
    name="Odoo",
    versions="16 and newer",
    template="odoo.toml.jinja",
    dialects=("postgresql", "duckdb"),
    signs=("mrp_production", "mrp_workcenter"),
    needed=("mrp_production", "mrp_workorder", "mrp_workcenter", "product_product"),
    columns={
        "mrp_production": {
            "BIGINT": "id product_id bom_id=NULL product_uom_id? uom_id?",
            "VARCHAR": "name state priority? origin? reservation_state?",
            "DOUBLE": "product_qty qty_producing?",
            "TIMESTAMP": "date_deadline=NULL date_finished? date_start? date_planned_start?",
        },
        "mrp_workorder": {
            "BIGINT": "id production_id workcenter_id operation_id=NULL sequence?",
            "VARCHAR": "state",
            "DOUBLE": "duration_expected=NULL qty_produced=0 qty_reported_from_previous_wo?",
            "TIMESTAMP": "date_start=NULL date_finished=NULL",
        },
        "mrp_workorder_dependencies_rel": {"BIGINT": "workorder_id blocked_by_id"},
        "mrp_workcenter": {
            "BIGINT": "id resource_id=NULL resource_calendar_id=NULL company_id?",
            "VARCHAR": "name working_state?",
            "BOOLEAN": "active=true",
            "DOUBLE": "time_efficiency=100 time_start=0 time_stop=0 default_capacity? capacity?",
        },
        "mrp_workcenter_alternative_rel": {"BIGINT": "workcenter_id alternative_workcenter_id"},
        "mrp_workcenter_capacity": {
            "BIGINT": "workcenter_id product_id product_uom_id? uom_id?",
            "DOUBLE": "capacity time_start=NULL time_stop=NULL",
        },
        "mrp_bom": {
            "BIGINT": "id product_tmpl_id product_id=NULL sequence=1 product_uom_id? uom_id?",
            "VARCHAR": "type='normal'",
            "BOOLEAN": "active=true",
            "DOUBLE": "product_qty=1",
        },
        "mrp_routing_workcenter": {
            "BIGINT": "id bom_id workcenter_id sequence=1",
            "BOOLEAN": "active=true",
            "DOUBLE": "time_cycle_manual",
        },
        "mrp_routing_workcenter_product_template_attribute_value_rel": {
            "BIGINT": "mrp_routing_workcenter_id product_template_attribute_value_id"
        },
        "product_template_attribute_value": {"BIGINT": "id attribute_id=1"},
        "product_variant_combination": {"BIGINT": "product_product_id product_template_attribute_value_id"},
        "product_product": {
            "BIGINT": "id product_tmpl_id=NULL",
            "VARCHAR": "default_code=NULL",
            "BOOLEAN": "active=true",
        },
        "product_template": {"BIGINT": "id uom_id=NULL", "VARCHAR": "name=NULL"},
        "uom_uom": {"BIGINT": "id", "DOUBLE": "factor relative_factor?"},
        "resource_calendar": {"BIGINT": "id", "VARCHAR": "tz?"},
        "resource_resource": {"BIGINT": "id", "VARCHAR": "tz?"},
        "resource_calendar_attendance": {
            "BIGINT": "calendar_id resource_id?",
            "VARCHAR": "dayofweek day_period? display_type? week_type? recurrency_type?",
            "DOUBLE": "hour_from hour_to",
            "DATE": "date_from? date_to? date?",
        },
        "resource_calendar_leaves": {
            "BIGINT": "calendar_id=NULL resource_id=NULL company_id?",
            "VARCHAR": "time_type? count_as?",
            "TIMESTAMP": "date_from date_to",
        },
    },
)
