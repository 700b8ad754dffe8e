package dev.memlend.cli.warm;

import java.io.IOException;

/** A failure that a retry would not fix. */
final class PermanentFailureException extends IOException {
  private static final long serialVersionUID = 1;

  /** One CamelCase word, for the warm-up's condition. */
  final String reason;

  PermanentFailureException(String reason, String message) {
    super(message);
    this.reason = reason;
  }

  static PermanentFailureException unversioned() {
    return new PermanentFailureException(
        "Unversioned",
        "The volume is a bucket mount, which is not cached while the claim has no spec.revision. Set it, or run 'kubectl memlend refresh', and warm again.");
  }

  static PermanentFailureException unreadable(String path) {
    return new PermanentFailureException(
        "Unreadable",
        "Permission denied on '" + path + "'. Set runAsUser and runAsGroup to the workload's.");
  }
}
