{{- if and .Values.rbac.create .Values.rbac.aggregate (empty .Values.watchNamespace) }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "streamjoin.globalName" . }}-view
  labels: {{- include "streamjoin.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - {apiGroups: [streamjoin.dev], resources: [streamjoins, streamjoins/scale], verbs: [get, list, watch]}
---
# The edit role can create pods already, so jobs give it no new reach.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "streamjoin.globalName" . }}-edit
  labels: {{- include "streamjoin.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [streamjoin.dev]
    resources: [streamjoins, streamjoins/scale]
    verbs: [create, update, patch, delete, deletecollection]
{{- end }}
