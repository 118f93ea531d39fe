"""Odoo's tables, by its public models in the modules mrp, resource, product and uom."""

from connectors.sources.erp.system import System

ODOO = System(
    name="Odoo",
    versions="16 and newer",
    template="odoo.toml.jinja",
    dialects=("postgresql", "duckdb"),
    signs=("mrp_production", "mrp_workcenter"),
    needed=(
        "mrp_production",
        "mrp_workorder",
        "mrp_workcenter",
        "mrp_bom",
        "mrp_routing_workcenter",
        "product_product",
        "product_template",
        "uom_uom",
        "resource_calendar_attendance",
    ),
    columns={
        "mrp_production": {
            "BIGINT": "id product_id bom_id product_uom_id? uom_id?",
            "VARCHAR": "name state priority? origin? reservation_state?",
            "DOUBLE": "product_qty qty_producing?",
            "TIMESTAMP": "date_deadline date_finished? date_start? date_planned_start?",
        },
        "mrp_workorder": {
            "BIGINT": "id production_id workcenter_id operation_id sequence?",
            "VARCHAR": "state",
            "DOUBLE": "duration_expected qty_produced qty_reported_from_previous_wo?",
            "TIMESTAMP": "date_start date_finished",
        },
        "mrp_workorder_dependencies_rel": {"BIGINT": "workorder_id blocked_by_id"},
        "mrp_workcenter": {
            "BIGINT": "id resource_id resource_calendar_id company_id?",
            "VARCHAR": "name working_state?",
            "BOOLEAN": "active",
            "DOUBLE": "time_efficiency time_start time_stop default_capacity? capacity?",
        },
        "mrp_workcenter_alternative_rel": {"BIGINT": "workcenter_id alternative_workcenter_id"},
        "mrp_workcenter_capacity": {
            "BIGINT": "workcenter_id product_id product_uom_id? uom_id?",
            "DOUBLE": "capacity time_start time_stop",
        },
        "mrp_bom": {
            "BIGINT": "id product_tmpl_id product_id sequence product_uom_id? uom_id?",
            "VARCHAR": "type",
            "BOOLEAN": "active",
            "DOUBLE": "product_qty",
        },
        "mrp_routing_workcenter": {
            "BIGINT": "id bom_id workcenter_id sequence",
            "BOOLEAN": "active",
            "DOUBLE": "time_cycle_manual",
        },
        "mrp_routing_workcenter_product_template_attribute_value_rel": {
            "BIGINT": "mrp_routing_workcenter_id product_template_attribute_value_id"
        },
        "product_template_attribute_value": {"BIGINT": "id attribute_id"},
        "product_variant_combination": {"BIGINT": "product_product_id product_template_attribute_value_id"},
        "product_product": {"BIGINT": "id product_tmpl_id", "VARCHAR": "default_code", "BOOLEAN": "active"},
        "product_template": {"BIGINT": "id uom_id", "VARCHAR": "name"},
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
            "BIGINT": "calendar_id resource_id company_id?",
            "VARCHAR": "time_type? count_as?",
            "TIMESTAMP": "date_from date_to",
        },
    },
)
