"""Read a store without people's names and absences.

Whatever serves such a reader is given a `NoNamesClient` in place of the usual one, and nothing else.

Stints keep their times and lose their person. There are no aliases, since an alias's hours would give the
person away. In a sentence, any word that is spelt as a name becomes `[name]`. Of input warnings and failures,
a reader hears only that there are some, because they quote the source, where a name may be misspelt. The
timetable still shows when work stops.
"""

from connectors.store.no_names.client import NoNamesClient

__all__ = ["NoNamesClient"]
