package dev.memlend.operator.injection;

import dev.memlend.crds.CacheClaim;
import dev.memlend.operator.pool.Informers;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.pool.SlimStore;
import io.fabric8.kubernetes.api.model.LimitRange;
import io.fabric8.kubernetes.api.model.ResourceQuota;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.RequestConfigBuilder;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import io.fabric8.kubernetes.client.informers.cache.Cache;
import java.util.Optional;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Answers from informers, since the API server gives a webhook only 5 s. */
public final class ApiNamespaceLookup implements NamespaceLookup {
  private static final Logger LOG = LoggerFactory.getLogger(ApiNamespaceLookup.class);
  private static final int CLAIM_TIMEOUT_MILLIS = 1500;

  private final KubernetesClient impatient;
  private final Supplier<Pool> pool;
  private final SharedIndexInformer<LimitRange> ranges;
  private final SharedIndexInformer<ResourceQuota> quotas;

  /** The informers must be started afterwards. */
  public ApiNamespaceLookup(KubernetesClient client, Informers informers, Supplier<Pool> pool) {
    var settings =
        new RequestConfigBuilder(client.getConfiguration().getRequestConfig())
            .withRequestTimeout(CLAIM_TIMEOUT_MILLIS)
            .withRequestRetryBackoffLimit(0);
    impatient = client.newClient(settings.build()).adapt(KubernetesClient.class);
    this.pool = pool;
    ranges =
        informers.add("LimitRanges", client.limitRanges().inAnyNamespace(), SlimStore.ofOurs());
    quotas =
        informers.add(
            "ResourceQuotas", client.resourceQuotas().inAnyNamespace(), SlimStore.ofOurs());
  }

  /** One that the pool lacks is asked for once, since it may have been applied with its pod. */
  @Override
  public Optional<CacheClaim> claim(String namespace, String name) {
    try {
      var claims = impatient.resources(CacheClaim.class).inNamespace(namespace);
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
    return new NamespaceLimits(
        ranges.getIndexer().byIndex(Cache.NAMESPACE_INDEX, namespace),
        quotas.getIndexer().byIndex(Cache.NAMESPACE_INDEX, namespace));
  }
}
