"""A real SMTP server on loopback."""

import asyncio
import email
import email.policy
import threading
from contextlib import contextmanager

from aiosmtpd.smtp import SMTP, AuthResult

PASSWORD = "s3cr@t/p:w#d"


class Mail:
    """Keeps what it takes, from a client that logs in. It refuses all while it ``is_down``."""

    def __init__(self):
        self.messages, self.is_down, self.port = [], False, None

    @property
    def address(self):
        return (
            f"mailto://risk:${{MAIL_PASSWORD}}@127.0.0.1:{self.port}"
            "?from=varflow@example.com&to=risk@example.com"
        )

    def taken(self):
        """The subject and text of each message since this was last asked."""
        messages, self.messages = self.messages, []
        return [
            (each["subject"], each.get_body(["plain"]).get_content().replace("\r\n", "\n"))
            for each in messages
        ]

    async def handle_DATA(self, server, session, envelope):
        if self.is_down or not session.authenticated:
            return "451 Try later"
        assert envelope.rcpt_tos == ["risk@example.com"]
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.SMTP))
        return "250 OK"


@contextmanager
def mail_server():
    mail, loop = Mail(), asyncio.new_event_loop()

    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == PASSWORD.encode(), handled=False)

    def session():
        options = {"authenticator": check, "auth_require_tls": False}
        return SMTP(mail, hostname="localhost", loop=loop, **options)

    server = loop.run_until_complete(loop.create_server(session, "127.0.0.1", 0))
    mail.port = server.sockets[0].getsockname()[1]
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield mail
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        server.close()
        loop.close()
