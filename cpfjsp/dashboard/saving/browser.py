"""Knows a browser again by a random secret in a cookie, and gives each of its tabs its session."""

import re
import secrets

import streamlit as st

from cpfjsp.dashboard.saving.keeper import Keeper
from cpfjsp.dashboard.saving.store import KEPT_DAYS, Store, work_folder
from cpfjsp.dashboard.session import Session

_COOKIE = "cpfjsp-browser"
_SECRET_BYTES = 16
_SECRET = re.compile(f"[0-9a-f]{{{2 * _SECRET_BYTES}}}")
# Streamlit reads cookies but cannot set them. Two first tabs get two secrets, so each renews its own
# as it goes, and a reload finds the work of that very tab.
_REMEMBER = """<script>
window.onpagehide = () => {{
  const secure = location.protocol === "https:" ? "; Secure" : "";
  document.cookie = "{name}={secret}; Max-Age={seconds}; Path=/; SameSite=Strict" + secure;
}};
window.onpagehide();
</script>"""


@st.cache_resource(show_spinner=False)
def keeper() -> Keeper:
    """The one of this process."""
    new = Keeper(Store(work_folder(), st.get_option("server.port")))
    new.start()
    return new


def current() -> Session:
    if "session" not in st.session_state:
        sent = str(st.context.cookies.get(_COOKIE, ""))
        secret = sent if _SECRET.fullmatch(sent) else secrets.token_hex(_SECRET_BYTES)
        st.session_state["secret"] = secret
        st.session_state["session"] = keeper().session_of(secret)
    session: Session = st.session_state["session"]
    session.watch()
    return session


def remember() -> None:
    """Have the browser keep its secret."""
    script = _REMEMBER.format(name=_COOKIE, secret=st.session_state["secret"], seconds=KEPT_DAYS * 86_400)
    with st.container(key="guard"):
        st.html(script, unsafe_allow_javascript=True)
