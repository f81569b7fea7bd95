"""Writes unix-hashes.json with the real tools: python3 make-unix-hashes.py > unix-hashes.json

It needs passlib with bcrypt and argon2-cffi, and Debian's openssl, apache2-utils, slapd and slapd-contrib.
An argument names a folder with the modules pw-sha2 and pw-pbkdf2. The WordPress entries are laid out here.
"""
import base64, hmac, json, subprocess, sys
import bcrypt
from passlib import hash as passlib

PASSWORD = "cr\u00e8me br\u00fbl\u00e9e 42"
CONTRIB = (sys.argv + ["/usr/lib/ldap"])[1]
hashes = []


def add(name, value, password=PASSWORD):
    hashes.append({"name": name, "hash": value, **({} if password == PASSWORD else {"password": password})})


def run(*command):
    return subprocess.check_output(command, text=True).strip()


for name, settings in [
    ("pbkdf2_sha1", {"rounds": 1000}), ("pbkdf2_sha256", {"rounds": 1000}), ("pbkdf2_sha512", {"rounds": 1000}),
    ("scrypt", {"rounds": 8}), ("sha256_crypt", {"rounds": 1001}), ("sha512_crypt", {"rounds": 1234}),
    ("bcrypt_sha256", {"rounds": 4}), ("bcrypt_sha256", {"rounds": 4, "version": 1}), ("argon2", {"memory_cost": 256}),
    ("phpass", {"rounds": 8}), ("phpass", {"rounds": 7, "ident": "H"}), ("ldap_bcrypt", {"rounds": 4}),
]:
    add(f"passlib {name} {settings}", getattr(passlib, name).using(**settings).hash(PASSWORD))
for flag in ["-1", "-apr1", "-5", "-6"]:
    add("openssl passwd " + flag, run("openssl", "passwd", flag, PASSWORD))
    for text in ["x", "0123456789" * 13]:
        add(f"openssl passwd {flag}, {len(text)} bytes", run("openssl", "passwd", flag, "-salt", "ab", text), text)
for flag in "m25s":
    add("htpasswd -" + flag, run("htpasswd", "-nb" + flag, "u", PASSWORD)[2:])
for module, schemes in [
    (None, "SSHA SHA MD5 SMD5 CRYPT"), ("/usr/lib/ldap/argon2.so", "ARGON2"),
    (CONTRIB + "/pw-sha2.so", "SSHA256 SSHA384 SSHA512 SHA256 SHA512"),
    (CONTRIB + "/pw-pbkdf2.so", "PBKDF2 PBKDF2-SHA1 PBKDF2-SHA256 PBKDF2-SHA512"),
]:
    for scheme in schemes.split():
        options = ["-o", "module-load=" + module] if module else []
        options += ["-c", "$6$%.16s"] if scheme == "CRYPT" else ["-h", "{" + scheme + "}"]
        add("slappasswd " + scheme, run("slappasswd", *options, "-s", PASSWORD))

digest = base64.b64encode(hmac.digest(b"wp-sha384", PASSWORD.encode(), "sha384"))
add("WordPress 6.8", "$wp$2y" + bcrypt.hashpw(digest, bcrypt.gensalt(4)).decode()[3:])
add("WordPress, with a quote", passlib.phpass.using(rounds=7).hash("it\\'s mine"), "it's mine")
print(json.dumps({"note": "Made by make-unix-hashes.py, with low costs.", "password": PASSWORD, "hashes": hashes}, indent=2))
