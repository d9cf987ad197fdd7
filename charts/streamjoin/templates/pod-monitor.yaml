{{- if .Values.podMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "streamjoin.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- merge (include "streamjoin.labels" . | fromYaml) .Values.podMonitor.labels | toYaml | nindent 4 }}
spec:
  namespaceSelector:
    {{- if .Values.watchNamespace }}
    matchNames: {{ list .Release.Namespace .Values.watchNamespace | uniq | toJson }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchLabels: {app.kubernetes.io/name: streamjoin}
  podTargetLabels: [app.kubernetes.io/instance]
  podMetricsEndpoints:
    - {port: http, path: /metrics, interval: {{ .Values.podMonitor.interval }}}
{{- end }}
