package dev.memlend.operator.injection;

/** The pod is admitted without a cache. The message tells its author why, and what to change. */
final class NotInjectableException extends Exception {
  private static final long serialVersionUID = 1;

  NotInjectableException(String message) {
    super(message, null, false, false);
  }
}
