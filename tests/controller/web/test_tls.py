import ssl
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from controller.web.tls import load_tls
from tests.support.processes import TOKEN, free_port, wait_for
from tests.support.visitor import Visitor

PEM = serialization.Encoding.PEM


def make(folder, name, days=1, passphrase=None):
    """A certificate that names only kessel.example and localhost, and its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    names = x509.SubjectAlternativeName([x509.DNSName("kessel.example"), x509.DNSName("localhost")])
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - timedelta(9), now + timedelta(days))
    lock = serialization.BestAvailableEncryption(passphrase) if passphrase else serialization.NoEncryption()
    files = folder / f"{name}.pem", folder / f"{name}.key"
    files[0].write_bytes(builder.add_extension(names, False).sign(key, hashes.SHA256()).public_bytes(PEM))
    files[1].write_bytes(key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, lock))
    return files


def test_the_console_and_the_commands_reach_a_run_over_tls(stoker, site, panel, tmp_path):
    (certificate, key), port, state = make(tmp_path, "own"), free_port(), tmp_path / "state"
    flags = ("--listen", f"127.0.0.1:{port}", "--state-dir", state, "--tls-cert", certificate)
    assert "needs --tls-key" in stoker("run", site, *flags, status=2).stderr
    assert not panel.writes("holding", 0)
    run = stoker.start("run", site, *flags, "--tls-key", key)
    run.wait_for(lambda: panel.holding[0] == 50)

    trust = ssl.create_default_context(cafile=certificate)
    trust.check_hostname = False
    visitor = Visitor(f"https://127.0.0.1:{port}", trust)
    assert "; Secure" in visitor.log_in(token=TOKEN).headers["set-cookie"]
    assert visitor.user == "token"
    assert visitor("GET", "/api/points", headers={"Host": "kessel.example"}).status == 200

    stoker("override", "burner", "12", "--state-dir", state)
    wait_for(lambda: panel.holding[0] == 12)
    assert stoker.json("status", "--url", f"localhost:{port}", "--ca-cert", certificate)["site"] == "test"
    assert "--ca-cert" in stoker("status", "--url", f"https://127.0.0.1:{port}", status=1).stderr
    assert "https://" in stoker("status", "--url", f"http://127.0.0.1:{port}", status=1).stderr
    (state / "certificate.pem").write_bytes(make(tmp_path, "other")[0].read_bytes())
    assert "not trusted" in stoker("status", "--state-dir", state, status=1).stderr
    assert run.stop() == 0
    assert "Traceback" not in run.stderr


def test_unusable_files_are_refused_with_the_cause(tmp_path):
    certificate, key = make(tmp_path, "own")
    for files, cause in [
        ((None, key), "needs --tls-cert"),
        ((tmp_path / "missing", key), "No such file"),
        ((certificate, tmp_path), "Is a directory"),
        ((key, certificate), "no PEM certificate"),
        ((certificate, certificate), "no PEM private key"),
        ((certificate, make(tmp_path, "other")[1]), "is not the key of"),
        (make(tmp_path, "locked", passphrase=b"x"), "has a passphrase"),
    ]:
        with pytest.raises(ValueError, match=cause):
            load_tls(*files)


def test_one_file_from_windows_may_hold_both_and_an_expired_certificate_only_warns(tmp_path, caplog):
    certificate, key = make(tmp_path, "old", days=-1)
    both = tmp_path / "both.pem"
    both.write_text(key.read_text() + certificate.read_text(), "utf-8-sig", newline="\r\n")
    assert load_tls(both, None).certificate == certificate.read_text().strip()
    assert "renew it" in caplog.text
