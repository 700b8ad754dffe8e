package dev.memlend.operator.placement;

import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.pool.PodClaims;
import java.util.Map;
import java.util.Set;

/**
 * A pod that has proved who it is.
 *
 * @param claims those that it names, whether or not it may use them
 * @param volumes the identity of each cached volume, by its name in the pod
 * @param datasets the dataset of each volume that an administrator has given one
 * @param soleMounts the names of those volumes that Kubernetes lets nothing else mount
 * @param isWarming whether it is a CacheWarmup's pod
 */
public record Caller(
    String podUid,
    PodClaims claims,
    Map<String, String> volumes,
    Map<String, String> datasets,
    Set<String> soleMounts,
    boolean isWarming) {
  /** Finds the caller behind a service-account token. */
  public interface Source {
    Caller identify(String token) throws HttpException, InterruptedException;
  }
}
