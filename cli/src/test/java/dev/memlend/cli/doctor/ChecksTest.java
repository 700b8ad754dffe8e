package dev.memlend.cli.doctor;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheClaim;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The faults that the local cluster cannot stage. PluginIT has others. */
class ChecksTest {
  @Test
  void versionsCompareAsNumbers() {
    assertThat(ControlChecks.kubernetes("v1.29.9-eks-1").result()).isEqualTo(Finding.Result.FAULT);
    assertThat(ControlChecks.kubernetes("v1.30.0-gke.1").result()).isEqualTo(Finding.Result.OK);
    assertThat(NodeChecks.systems(List.of(node("a", "5.15.0-generic"))))
        .extracting(Finding::result)
        .containsExactly(Finding.Result.OK);
  }

  @Test
  void nodesWithOneFaultShareOneFinding() {
    var nodes = IntStream.range(0, 5000).mapToObj(n -> node("n" + n, "5.4.0")).toList();
    assertThat(NodeChecks.systems(nodes))
        .extracting(Finding::message)
        .containsExactly("n0, n1, n2, n3, n4 and 4995 more: Linux 5.4.0 is too old");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      value = {
        "containerStatuses: [{image: x, state: {waiting: {reason: ImagePullBackOff}}}]; image.repository",
        "containerStatuses: [{state: {waiting: {reason: CrashLoopBackOff}}}]; kubectl logs",
        "containerStatuses: [{state: {running: {}}, lastState: {terminated: {reason: OOMKilled}}}]; memory limit",
        "containerStatuses: [{state: {waiting: {reason: ContainerCreating}}}]; kubeletDir",
        "conditions: [{type: Ready, status: \"True\"}]; --root-dir",
        "phase: Pending; Make room"
      })
  void aPluginsTroubleNamesItsFix(String status, String fix) {
    Pod pod =
        parse("{metadata: {name: p}, spec: {nodeName: a}, status: {" + status + "}}", Pod.class);
    var findings = NodeChecks.plugins("home", List.of(node("a", "6.1")), List.of(pod), Set.of());
    assertThat(findings).extracting(Finding::result).containsExactly(Finding.Result.FAULT);
    assertThat(findings.getFirst().fix()).contains(fix);
  }

  @Test
  void aNodeThatIsLeftOutOrFullIsNoFault() {
    var one = parse("{status: {desiredNumberScheduled: 1}}", DaemonSet.class);
    var two = parse("{status: {desiredNumberScheduled: 2}}", DaemonSet.class);
    var nodes = List.of(node("a", "6.1"), node("fargate", "6.1"));
    var pods =
        List.of(
            parse(
                "{metadata: {name: p}, spec: {nodeName: a}, status: {conditions: [{reason: Unschedulable}]}}",
                Pod.class));
    assertThat(NodeChecks.chosen(nodes, one, pods)).containsExactly(nodes.getFirst());
    assertThat(NodeChecks.chosen(nodes, two, pods)).isEqualTo(nodes);
    assertThat(NodeChecks.agents("home", one, pods, List.of()))
        .extracting(Finding::result)
        .containsExactly(Finding.Result.WARNING);
  }

  @Test
  void podsThatWereNeverAdmittedPointToPodSecurity() {
    DaemonSet agents = parse("{status: {desiredNumberScheduled: 3}}", DaemonSet.class);
    assertThat(NodeChecks.agents("home", agents, List.of(), List.of()))
        .singleElement()
        .matches(found -> found.fix().contains("label namespace home pod-security"));
  }

  @Test
  void onlyLivePodsWithAnOldSidecarAreToldToRestart() {
    var claims = List.of(parse("{metadata: {namespace: team, name: data}}", CacheClaim.class));
    var pods =
        List.of(
            cachedPod("old", "role: cache", "Running"),
            cachedPod("new", "role: cache, sidecarLevel: '2'", "Running"),
            cachedPod("done", "role: cache", "Succeeded"));

    var findings = WorkloadChecks.pods(pods, claims, false, "here");

    assertThat(findings).extracting(Finding::result).containsExactly(Finding.Result.FAULT);
    assertThat(findings.getFirst().message()).startsWith("team/old: an old sidecar");
    assertThat(findings.getFirst().fix()).endsWith("kubectl delete pod old -n team");
  }

  private static Pod cachedPod(String name, String attributes, String phase) {
    return parse(
        """
        metadata: {namespace: team, name: %s, labels: {memlend.dev/claim: data}}
        spec:
          initContainers: [{name: memlend}]
          volumes:
            - {name: data, persistentVolumeClaim: {claimName: data}}
            - {name: memlend-data, csi: {driver: memlend.dev, volumeAttributes: {%s}}}
        status: {phase: %s}
        """
            .formatted(name, attributes, phase),
        Pod.class);
  }

  private static Node node(String name, String kernel) {
    return new NodeBuilder()
        .withNewMetadata()
        .withName(name)
        .endMetadata()
        .withNewStatus()
        .addNewCondition()
        .withType("Ready")
        .withStatus("True")
        .endCondition()
        .withNewNodeInfo()
        .withKernelVersion(kernel)
        .withKubeletVersion("v1.33.1")
        .endNodeInfo()
        .endStatus()
        .build();
  }

  private static <T> T parse(String yaml, Class<T> type) {
    return new KubernetesSerialization().unmarshal("---\n" + yaml, type);
  }
}
