package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.Namespaced;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Version;

/** A namespace's request for cache memory. Its status is null until the operator has seen it. */
@Group(Api.GROUP)
@Version(Api.VERSION)
@JsonClassDescription(
    "A request for cache memory. Pods in its namespace use it through the label memlend.dev/claim.")
@ValidationRule(value = "has(self.spec)", message = "spec.size is required", fieldPath = ".spec")
@ValidationRule(
    value = "self.metadata.name.size() <= 63",
    message = "metadata.name must have at most 63 characters, to fit in a pod's label")
@AdditionalPrinterColumn(name = "Ready", jsonPath = Readiness.STATUS_PATH)
@AdditionalPrinterColumn(name = "Size", jsonPath = ".spec.size")
@AdditionalPrinterColumn(name = "Granted", jsonPath = ".status.granted")
@AdditionalPrinterColumn(name = "Used", jsonPath = ".status.used")
@AdditionalPrinterColumn(
    name = "Donors",
    jsonPath = ".status.donors",
    type = AdditionalPrinterColumn.Type.INTEGER)
@AdditionalPrinterColumn(name = "Hit-Ratio", jsonPath = ".status.hitRatio")
@AdditionalPrinterColumn(name = "Reason", jsonPath = Readiness.REASON_PATH)
@AdditionalPrinterColumn(
    name = "Priority",
    jsonPath = ".spec.priority",
    type = AdditionalPrinterColumn.Type.INTEGER,
    priority = 1)
@AdditionalPrinterColumn(name = "Mode", jsonPath = ".spec.mode", priority = 1)
@AdditionalPrinterColumn(
    name = "Age",
    jsonPath = ".metadata.creationTimestamp",
    type = AdditionalPrinterColumn.Type.DATE)
public final class CacheClaim extends CustomResource<ClaimSpec, ClaimStatus> implements Namespaced {
  private static final long serialVersionUID = 1;
}
