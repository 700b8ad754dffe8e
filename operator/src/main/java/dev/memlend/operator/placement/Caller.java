package dev.memlend.operator.placement;

import dev.memlend.operator.http.HttpException;
import java.util.Map;
import java.util.Set;

/**
 * A pod that has proved who it is.
 *
 * @param claim the name in its label, which counts only within its namespace
 * @param volumes the identity of each cached volume, by its name in the pod
 * @param soleMounts the names of those volumes that Kubernetes lets nothing else mount
 * @param isWarming whether it is a CacheWarmup's pod
 */
public record Caller(
    String namespace,
    String podUid,
    String claim,
    Map<String, String> volumes,
    Set<String> soleMounts,
    boolean isWarming) {
  /** Finds the caller behind a service-account token. */
  public interface Source {
    Caller identify(String token) throws HttpException, InterruptedException;
  }
}
