package dev.memlend.operator.pool;

import io.fabric8.kubernetes.api.model.HasMetadata;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/**
 * What tells one list of resources from the one before. An informer replaces what it updates, so
 * objects are compared by identity, and an edit is one that went and one that came.
 */
record Changes(Set<HasMetadata> present, List<HasMetadata> went, List<HasMetadata> came) {
  static Changes since(Set<HasMetadata> before, List<? extends HasMetadata> resources) {
    Set<HasMetadata> present = Collections.newSetFromMap(new IdentityHashMap<>(resources.size()));
    var came = new ArrayList<HasMetadata>();
    for (HasMetadata resource : resources) {
      if (present.add(resource) && !before.contains(resource)) {
        came.add(resource);
      }
    }
    var went = new ArrayList<HasMetadata>();
    int missing = before.size() + came.size() - present.size();
    for (Iterator<HasMetadata> old = before.iterator(); went.size() < missing; ) {
      HasMetadata resource = old.next();
      if (!present.contains(resource)) {
        went.add(resource);
      }
    }
    return new Changes(present, went, came);
  }

  <R> Stream<R> went(Class<R> kind) {
    return went.stream().filter(kind::isInstance).map(kind::cast);
  }

  <R> Stream<R> came(Class<R> kind) {
    return came.stream().filter(kind::isInstance).map(kind::cast);
  }
}
