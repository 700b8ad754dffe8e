package dev.memlend.operator.injection;

import dev.memlend.crds.CacheClaim;
import java.util.Optional;

/** What the webhook must know of a pod's namespace. */
public interface NamespaceLookup {
  Optional<CacheClaim> claim(String namespace, String name);

  NamespaceLimits limits(String namespace);
}
