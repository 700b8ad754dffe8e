package dev.memlend.client.internal.remote;

import dev.memlend.client.internal.transport.Transport.ClientIdentity;

/**
 * The token that one agent's connections were made with, and the latest. The old connections serve
 * until their replacements are ready. One thread renews, and one dials.
 */
final class TokenRotation {
  private volatile ClientIdentity latest;
  private volatile ClientIdentity inUse;

  TokenRotation(ClientIdentity first) {
    latest = first;
    inUse = first;
  }

  ClientIdentity latest() {
    return latest;
  }

  /** Returns whether the token is a new one. */
  boolean renew(ClientIdentity next) {
    boolean isNew = !next.token().equals(latest.token());
    latest = isNew ? next : latest;
    return isNew;
  }

  boolean isPending() {
    return !latest.equals(inUse);
  }

  /** Returns whether connections made with this identity replace those in use. */
  boolean complete(ClientIdentity used) {
    boolean replaces = !used.equals(inUse);
    inUse = used;
    return replaces;
  }
}
