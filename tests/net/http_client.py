"""HTTP from inside a node."""

import contextlib
import http.client
import socket


def connect(node, port=9100, address="127.0.0.1"):
    connection = node.socket(socket.AF_INET6 if ":" in address else socket.AF_INET)
    connection.settimeout(30)
    with contextlib.ExitStack() as unless_connected:
        unless_connected.enter_context(connection)
        connection.connect((address, port))
        unless_connected.pop_all()
    return connection


def ask(node, path, method="GET", **where):
    client = http.client.HTTPConnection("router")
    client.sock = connect(node, **where)
    client.request(method, path)
    return client


def answer(client):
    with contextlib.closing(client):
        response = client.getresponse()
        return response.status, response.read().decode(), response.headers


def get(node, path, **options):
    return answer(ask(node, path, **options))
