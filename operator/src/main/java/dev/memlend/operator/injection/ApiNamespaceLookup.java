package dev.memlend.operator.injection;

import dev.memlend.crds.CacheClaim;
import dev.memlend.operator.pool.Pool;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.util.Optional;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Asks the API server, since a claim or a limit may have been applied together with its pod. */
public final class ApiNamespaceLookup implements NamespaceLookup {
  private static final Logger LOG = LoggerFactory.getLogger(ApiNamespaceLookup.class);

  private final KubernetesClient client;
  private final Supplier<Pool> pool;

  public ApiNamespaceLookup(KubernetesClient client, Supplier<Pool> pool) {
    this.client = client;
    this.pool = pool;
  }

  @Override
  public Optional<CacheClaim> claim(String namespace, String name) {
    try {
      var claims = client.resources(CacheClaim.class).inNamespace(namespace);
      return pool.get()
          .claim(namespace, name)
          .or(() -> Optional.ofNullable(claims.withName(name).get()));
    } catch (KubernetesClientException e) {
      LOG.warn("Cannot look up a pod's claim: the API server's status was {}", e.getCode());
      return Optional.empty();
    }
  }

  @Override
  public NamespaceLimits limits(String namespace) {
    try {
      return new NamespaceLimits(
          client.limitRanges().inNamespace(namespace).list().getItems(),
          client.resourceQuotas().inNamespace(namespace).list().getItems());
    } catch (KubernetesClientException e) {
      LOG.warn("Cannot look up a pod's limits: the API server's status was {}", e.getCode());
      return NamespaceLimits.NONE;
    }
  }
}
