"""A real Mosquitto on loopback, and a plain client to stand beside the code under test."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
from contextlib import suppress

import paho.mqtt.client as paho

from tests.support import free_port, missing, wait_for


def program(name):
    """Debian keeps the broker in /usr/sbin, which is not on a user's PATH."""
    found = shutil.which(name, path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")
    return found or missing(f"{name} is not installed")


def write_passwords(path, logins):
    path.touch(0o600)
    for user, password in logins.items():
        subprocess.run([program("mosquitto_passwd"), "-b", path, user, password], check=True)


def issue_certificate(folder, name, issuer=None):
    """Write NAME.crt and NAME.key, for 127.0.0.1. With no issuer it is an authority."""
    command = [program("openssl"), "req", "-x509", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-keyout", f"{name}.key", "-out", f"{name}.crt"]
    if issuer:
        command += ["-CA", f"{issuer}.crt", "-CAkey", f"{issuer}.key"]
        command += ["-addext", "subjectAltName=IP:127.0.0.1"]
        command += ["-addext", "basicConstraints=CA:FALSE"]
    else:
        command += ["-addext", "keyUsage=keyCertSign"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


class Mosquitto:
    """`with Mosquitto(tmp_path) as broker`, then connect to `broker.url`.

    `logins` maps user names to passwords. With `tls`, `broker.folder` holds ca.crt, client.crt and
    client.key. `lines` are added to the configuration.
    """

    def __init__(self, folder, *, logins=None, tls=False, lines=()):
        self.folder = folder / "mosquitto"
        self.folder.mkdir(parents=True)
        self.port, self.logins, self.tls = free_port(), logins or {}, tls
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.config = self.folder / "mosquitto.conf"
        self.process = None
        # As root, Mosquitto would change to a user who cannot read the folder.
        settings = [f"user {getpass.getuser()}", "set_tcp_nodelay true"]
        settings += [f"listener {self.port} 127.0.0.1"]
        settings += [f"allow_anonymous {'false' if logins else 'true'}"]
        if logins:
            write_passwords(self.folder / "passwords", logins)
            settings += ["password_file passwords"]
        if tls:
            for name, issuer in [("ca", None), ("server", "ca"), ("client", "ca")]:
                issue_certificate(self.folder, name, issuer)
            settings += ["cafile ca.crt", "certfile server.crt", "keyfile server.key"]
        self.config.write_text("\n".join([*settings, *lines, ""]))

    def start(self):
        log = self.folder / "log"
        with log.open("a") as output:
            command = [program("mosquitto"), "-c", self.config]
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=output, stderr=output)

        def listening():
            assert self.process.poll() is None, log.read_text()
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
                return True

        wait_for(listening, "Mosquitto to listen")
        return self

    def stop(self, how=None):
        """Kills it, unless a signal is given."""
        self.process.send_signal(how) if how else self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Peer:
    """Publishes under stepstress/<rig>/ and records all that appears there. It reconnects."""

    def __init__(self, broker, rig="oven1", user=None):
        self.prefix = f"stepstress/{rig}/"
        self.messages = []
        self._broker, self._subscribed = broker, threading.Event()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if user := user or next(iter(broker.logins), None):
            client.username_pw_set(user, broker.logins[user])
        if broker.tls:
            client.tls_set(*(broker.folder / f for f in ("ca.crt", "client.crt", "client.key")))
        client.reconnect_delay_set(0.1, 0.1)
        client.on_socket_open = lambda _client, _data, connection: connection.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.on_connect = lambda *_: client.subscribe(self.prefix + "#", 1)
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.on_message = lambda _client, _data, message: self.messages.append(message)

    def __enter__(self):
        self._client.connect("127.0.0.1", self._broker.port)
        self._client.loop_start()
        self.catch_up()
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        # This is what closes paho's own sockets, and a reference cycle would put it off.
        self._client.__del__()

    def catch_up(self):
        """Return once all that the broker had already sent is in `messages`."""
        assert self._subscribed.wait(60)
        self._subscribed.clear()
        self._client.subscribe(self.prefix + "none")
        assert self._subscribed.wait(60)

    def publish(self, topic, payload, *, retain=False, wait=True):
        payload = payload if isinstance(payload, bytes) else json.dumps(payload)
        sent = self._client.publish(self.prefix + topic, payload, 1, retain)
        if wait:
            sent.wait_for_publish(60)

    def seen(self, topic):
        """The JSON documents so far on one topic."""
        wanted = self.prefix + topic
        return [json.loads(m.payload) for m in self.messages[:] if m.topic == wanted and m.payload]


def retained(broker, topic, rig="oven1"):
    """What a newcomer would be given on a topic, or None."""
    with Peer(broker, rig) as peer:
        return next(iter(peer.seen(topic)), None)
