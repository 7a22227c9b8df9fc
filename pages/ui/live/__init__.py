"""One component that keeps its elements between updates. `st.plotly_chart` remounts, and so blinks."""
