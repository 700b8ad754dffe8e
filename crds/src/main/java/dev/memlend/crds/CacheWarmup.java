package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.Namespaced;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Version;

/** The filling of a claim from a volume. */
@Group(Api.GROUP)
@Version(Api.VERSION)
@JsonClassDescription(
    "Reads files into a claim, ahead of the workload. Its author must be allowed to create"
        + " Jobs in its namespace.")
@ValidationRule(value = "has(self.spec)", message = "spec is required", fieldPath = ".spec")
@ValidationRule(
    value = "self.metadata.name.size() <= 63",
    message = "metadata.name must have at most 63 characters, to fit in a pod's label")
@AdditionalPrinterColumn(name = "Ready", jsonPath = Readiness.STATUS_PATH)
@AdditionalPrinterColumn(name = "Claim", jsonPath = ".spec.claim")
@AdditionalPrinterColumn(name = "PVC", jsonPath = ".spec.pvc")
@AdditionalPrinterColumn(name = "Progress", jsonPath = ".status.progress")
@AdditionalPrinterColumn(name = "Reason", jsonPath = Readiness.REASON_PATH)
@AdditionalPrinterColumn(
    name = "Age",
    jsonPath = ".metadata.creationTimestamp",
    type = AdditionalPrinterColumn.Type.DATE)
public final class CacheWarmup extends CustomResource<WarmupSpec, WarmupStatus>
    implements Namespaced {
  private static final long serialVersionUID = 1;
}
