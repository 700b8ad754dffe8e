package dev.memlend.operator.events;

import io.fabric8.kubernetes.api.model.HasMetadata;
import java.util.Locale;
import java.util.function.Supplier;

/**
 * A Kubernetes Event that is to be written once.
 *
 * @param occurrence tells it from earlier Events with the same subject and reason
 * @param message asked only if the Event is written, and on the thread that writes it
 */
public record PendingEvent(
    HasMetadata subject, Type type, String reason, long occurrence, Supplier<String> message) {

  /** An Event's type. */
  public enum Type {
    NORMAL,
    WARNING
  }

  /** The same on every replica, so that a new leader repeats nothing. */
  String eventName() {
    return subject.getMetadata().getUid()
        + "."
        + reason.toLowerCase(Locale.ROOT)
        + "."
        + occurrence;
  }
}
