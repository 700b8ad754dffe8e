package dev.memlend.agent.server;

/** The client has no valid token. The message is sent to it. */
final class DeniedException extends Exception {
  private static final long serialVersionUID = 1;

  DeniedException(String reason) {
    super(reason, null, false, false);
  }
}
