"""The parameters that routes share, and paging."""

from dataclasses import dataclass
from typing import Annotated
from urllib.parse import quote, unquote, urlencode

from fastapi import Depends, HTTPException, Path, Query, Request, Response
from pydantic import AfterValidator

from connectors.api.proxies import outside_address
from connectors.store import Client

PAGE_SIZE = 1000
MAX_PAGE_SIZE = 10_000
MAX_NUMBER = 2**31 - 1


async def _client(request: Request) -> Client:
    client: Client = request.app.state.client
    return client


Store = Annotated[Client, Depends(_client)]
Name = Annotated[str, Path(description="Percent-encoded, a slash too."), AfterValidator(unquote)]
VersionNumber = Annotated[int | None, Query(ge=1, le=MAX_NUMBER, description="Default: the current version.")]
After = Annotated[int, Query(ge=0, le=MAX_NUMBER, description="The `next` of the page before.")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE_SIZE, description="The most items on a page.")]


@dataclass(frozen=True)
class Pager:
    """Keeps the pages of one list on one version, and links each to the next."""

    request: Request
    response: Response

    def check(self, after: int, version: int | None, name: str = "version") -> None:
        if after and version is None:
            raise HTTPException(
                422,
                f"after={after} needs `{name}`, or a publish could change the list between pages. "
                "Pass the first page's version, or follow its Link header.",
            )

    def link(self, position: int | None, name: str = "after", **pinned: int) -> None:
        if position is not None:
            query = urlencode({**self.request.query_params, **pinned, name: position})
            service = outside_address(self.request.scope, self.request.app.state.public_url)
            # A query alone is a link too, which the client lays over the address that it asked.
            address = service + self.request.scope["path"] if service else ""
            address = quote(address, safe="%/:[]")  # A header holds only ASCII.
            self.response.headers["Link"] = f'<{address}?{query}>; rel="next"'


async def _pager(request: Request, response: Response) -> Pager:
    return Pager(request, response)


Paging = Annotated[Pager, Depends(_pager)]
