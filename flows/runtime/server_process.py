"""A Prefect server on loopback that lives only as long as the process that started it.

It prints its port, and ends when its standard input closes, which the system sees to even if the
parent is killed outright. Run it with python -m, and the arguments temporary|full PORT.
"""

import asyncio
import gc
import os
import shutil
import socket
import sys
import tempfile
import threading

HOST = "127.0.0.1"
_TEMPORARY = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
}


def serve(temporary: bool, port: int) -> None:
    listener = _listen(port)
    port = listener.getsockname()[1]
    home = tempfile.mkdtemp(prefix="varflow-prefect-") if temporary else None
    threading.Thread(target=_end_with_parent, args=(home,), daemon=True).start()
    print(port, flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.environ |= {
        "PREFECT_API_URL": f"http://{HOST}:{port}/api",
        "PREFECT_SERVER_UI_API_URL": "/api",
        # By default any web page that the user opens could call the server.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{HOST}:{port}",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    if home:
        database = f"sqlite+aiosqlite:///{home}/prefect.db"
        os.environ |= _TEMPORARY | {
            "PREFECT_HOME": home,
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
        }
    asyncio.run(_run(listener, temporary))


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError:
        return socket.create_server((HOST, 0))


async def _run(listener: socket.socket, temporary: bool) -> None:
    # Start-up builds a great many objects that all stay, so collecting is time lost.
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app

    if temporary:
        await _create_tables()
    app = create_app(ephemeral=temporary, final=True)
    gc.freeze()
    gc.enable()
    await uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on")).serve([listener])


async def _create_tables() -> None:
    """A database that is thrown away needs today's tables, not years of migrations."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in table.indexes:
                if index.unique:
                    await connection.execute(CreateIndex(index, if_not_exists=True))


def _end_with_parent(home: str | None) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    if home:
        shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    serve(sys.argv[1] == "temporary", int(sys.argv[2]))
