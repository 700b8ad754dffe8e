package dev.memlend.operator.placement;

import dev.memlend.operator.https.Refusal;
import java.util.Map;

/**
 * A pod that has proved who it is.
 *
 * @param claim the name in its label, which counts only within its namespace
 * @param volumes the identity of each cached volume, by its name in the pod
 * @param isWarming whether it is a CacheWarmup's pod
 */
public record Caller(
    String namespace, String podUid, String claim, Map<String, String> volumes, boolean isWarming) {
  public Caller(String namespace, String podUid, String claim, Map<String, String> volumes) {
    this(namespace, podUid, claim, volumes, false);
  }

  /** Finds the caller behind a service-account token. */
  public interface Source {
    Caller identify(String token) throws Refusal, InterruptedException;
  }
}
