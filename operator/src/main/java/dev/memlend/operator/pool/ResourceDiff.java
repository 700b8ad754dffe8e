package dev.memlend.operator.pool;

import io.fabric8.kubernetes.api.model.HasMetadata;
import java.util.Collections;
import java.util.Comparator;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/**
 * What tells one list of resources from the one before. An informer replaces what it updates, so
 * objects are compared by identity, and an edit is a removal and an addition.
 */
record ResourceDiff(Set<HasMetadata> removed, Set<HasMetadata> added) {
  private static final int LOOKAHEAD = 16;

  /**
   * Right for any order, and quick when the order has hardly changed, as in an informer's lists:
   * the two are walked in step, and only what is out of step is looked at.
   */
  static ResourceDiff between(List<HasMetadata> before, List<HasMetadata> after) {
    var changes = new ResourceDiff(identitySet(), identitySet());
    int next = 0;
    for (HasMetadata resource : after) {
      int match = indexNear(next, resource, before);
      if (match < 0) {
        changes.noteAdded(resource);
        continue;
      }
      for (; next < match; next++) {
        changes.noteRemoved(before.get(next));
      }
      next++;
    }
    before.subList(next, before.size()).forEach(changes::noteRemoved);
    return changes;
  }

  <R> Stream<R> removed(Class<R> kind) {
    return removed.stream().filter(kind::isInstance).map(kind::cast);
  }

  <R> Stream<R> added(Class<R> kind) {
    return added.stream().filter(kind::isInstance).map(kind::cast);
  }

  /** In the order of their names. */
  <R extends HasMetadata> List<R> appliedTo(List<R> before, Class<R> kind) {
    return Stream.concat(before.stream().filter(each -> !removed.contains(each)), added(kind))
        .sorted(Comparator.comparing(Pool::nameOf))
        .toList();
  }

  @SuppressWarnings("ReferenceEquality")
  private static int indexNear(int from, HasMetadata resource, List<HasMetadata> list) {
    for (int i = from; i < Math.min(from + LOOKAHEAD, list.size()); i++) {
      if (list.get(i) == resource) {
        return i;
      }
    }
    return -1;
  }

  private void noteAdded(HasMetadata resource) {
    if (!removed.remove(resource)) {
      added.add(resource);
    }
  }

  private void noteRemoved(HasMetadata resource) {
    if (!added.remove(resource)) {
      removed.add(resource);
    }
  }

  private static Set<HasMetadata> identitySet() {
    return Collections.newSetFromMap(new IdentityHashMap<>());
  }
}
