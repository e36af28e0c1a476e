"""The gate in front of every page, where the server was given a password."""

import hashlib
import hmac
import threading
import time

import streamlit as st

_WAIT_AFTER_MISTAKE_S = 1.0
_one_try_at_a_time = threading.Lock()


def is_admitted(password: str | None) -> bool:
    return password is None or bool(st.session_state.get("admitted"))


def ask_for(password: str) -> None:
    with st.form("password", clear_on_submit=True, width=420):
        st.subheader("radarval", anchor=False)
        typed = st.text_input("Password", type="password", autocomplete="current-password")
        if st.form_submit_button("Open the study", type="primary"):
            with _one_try_at_a_time:
                right = hmac.compare_digest(_digest(typed), _digest(password))
                time.sleep(0 if right else _WAIT_AFTER_MISTAKE_S)
            if right:
                st.session_state["admitted"] = True
                st.rerun()
            st.error("That is not the password.")


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="surrogatepass")).digest()
