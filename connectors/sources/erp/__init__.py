"""Ready mappings for the databases of Odoo and ERPNext, and for exports of their tables."""

from connectors.sources.erp.recognise import ErpMapping, recognise_erp

__all__ = ["ErpMapping", "recognise_erp"]
