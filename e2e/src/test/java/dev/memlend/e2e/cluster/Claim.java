package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.e2e.Command;
import java.util.Map;
import java.util.TreeMap;

/** A CacheClaim in a sandbox. */
final class Claim {
  private final Sandbox sandbox;
  private final String name;
  private final String spec;

  /**
   * The spec is YAML, such as {@code {size: 1Gi}}. It gets {@code bypass: Never} unless it names a
   * bypass: a test's volume is a fast disk, which would rightly be read instead of the agents.
   */
  Claim(Sandbox sandbox, String name, String spec) {
    this(sandbox, name, spec, spec.contains("bypass:") ? "" : "bypass: Never, ");
  }

  private Claim(Sandbox sandbox, String name, String spec, String addedFields) {
    this.sandbox = sandbox;
    this.name = name;
    this.spec = spec.replaceFirst("\\{", "{" + addedFields);
  }

  /** With nothing added to the spec, for a test of defaults or of an older CRD. */
  static Claim verbatim(Sandbox sandbox, String name, String spec) {
    return new Claim(sandbox, name, spec, "");
  }

  String name() {
    return name;
  }

  Command.Result tryApply() {
    return sandbox
        .cluster()
        .tryApply(
            sandbox.namespace(),
            """
            apiVersion: memlend.dev/v1alpha1
            kind: CacheClaim
            metadata: {name: %s}
            spec: %s
            """
                .formatted(name, spec));
  }

  /** Applies the claim, and waits until it is Ready with all that it asks for. */
  Claim apply() {
    tryApply().orFail();
    eventually("claim " + name + " to be granted in full").untilAsserted(this::assertGranted);
    return this;
  }

  void assertGranted() {
    CacheClaim claim = get();
    assertThat(claim.getStatus()).isNotNull();
    assertThat(claim.getStatus().conditions()).matches(Installation::isReady, "Ready");
    assertThat(Installation.bytes(claim.getStatus().granted()))
        .isEqualTo(Installation.bytes(claim.getSpec().size()));
  }

  void delete() {
    sandbox
        .cluster()
        .kubectl("delete", "cacheclaim", name, "-n", sandbox.namespace(), "--timeout=1m");
  }

  CacheClaim get() {
    return sandbox.cluster().get(CacheClaim.class, sandbox.namespace(), name);
  }

  /** As the API server shows it, since {@link #get} fills in a default of its own. */
  String storedBypass() {
    return sandbox
        .cluster()
        .kubectl(
            "get", "cacheclaim", name, "-n", sandbox.namespace(), "-o=jsonpath={.spec.bypass}");
  }

  /** The slabs that the donors grant to a claim of this name, by node. */
  Map<String, Integer> grants() {
    var slabs = new TreeMap<String, Integer>();
    for (MemoryDonor donor : sandbox.memlend().donors()) {
      for (Grant grant : donor.getSpec().grants()) {
        if (grant.claim().equals(sandbox.namespace() + "/" + name)) {
          slabs.merge(donor.getMetadata().getName(), grant.slabs(), Integer::sum);
        }
      }
    }
    return slabs;
  }
}
