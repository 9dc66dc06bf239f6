<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui">
  <ribbon>
    <tabs>
      <tab id="rotorbalTab" label="Balancing">
        <group id="rotorbalStart" label="Start">
          <splitButton id="rotorbalNew" size="large">
            <button id="rotorbalNewJob" label="New job" imageMso="FileNew" onAction="RotorbalNewJob"
                    supertip="Opens a blank job workbook."/>
            <menu id="rotorbalNewMenu">
              <button id="rotorbalNewFromHistory" label="New job from history" onAction="RotorbalNewFromHistory"
                      supertip="Starts a job with the planes, holes, limits and coefficients of a machine's archived jobs, so that it needs no trial run."/>
              <button id="rotorbalNewFromModel" label="New job from this rotor model" onAction="RotorbalNewFromModel"
                      supertip="Starts a job with the planes, probes and predicted coefficients of the open rotor model."/>
              <button id="rotorbalAdopt" label="Adopt this form" onAction="RotorbalAdopt"
                      supertip="Adds input sheets to your site's own form, for you to link to its cells."/>
              <button id="rotorbalNewRotor" label="New rotor model" onAction="RotorbalNewRotor"
                      supertip="Opens a blank rotor workbook, for Design disc."/>
            </menu>
          </splitButton>
          <menu id="rotorbalExamples" label="Examples" size="large" imageMso="FileOpen"
                supertip="Opens a copy of a worked example.">
            <!-- examples -->
          </menu>
        </group>
        <group id="rotorbalRuns" label="Runs">
          <splitButton id="rotorbalAdd" size="large">
            <button id="rotorbalAddRun" label="Add run" imageMso="TableColumnsInsertRight" onAction="RotorbalAddRun"
                    supertip="Heads the next run in the Runs table, and selects its first cell."/>
            <menu id="rotorbalAddMenu">
              <button id="rotorbalAddFittedRun" label="Add run with the fitted weights" onAction="RotorbalAddFittedRun"
                      supertip="Adds a run that holds the trial or the correction shown on Next step. Only its readings are left to type."/>
            </menu>
          </splitButton>
          <button id="rotorbalImport" label="Import readings" size="large" imageMso="GetExternalDataFromText" onAction="RotorbalImport"
                  supertip="Fills a run from the analyser's exports. It never overwrites a cell."/>
          <button id="rotorbalCheckInputs" label="Check inputs" size="large" imageMso="Spelling" onAction="RotorbalCheckInputs"
                  supertip="Reads the workbook without changing it, selects the first bad cell, and says whether the results are out of date."/>
        </group>
        <group id="rotorbalBalance" label="Balance">
          <button id="rotorbalCoefficients" label="Coefficients" size="large" imageMso="TableInsert" onAction="RotorbalCoefficients"
                  supertip="Writes the influence coefficients to the Coefficients sheet."/>
          <button id="rotorbalSolve" label="Solve" size="large" imageMso="CalculateNow" onAction="RotorbalSolve"
                  supertip="Finds the correction and fits it to any holes, or plans the run that is needed first. Then it shows Next step."/>
          <button id="rotorbalSolveToCopy" label="Solve to a copy" size="large" imageMso="Copy" onAction="RotorbalSolveToCopy"
                  supertip="Solves into a new file beside this one, and opens it. Use it if Solve cannot write into the open workbook."/>
          <button id="rotorbalFitToHoles" label="Fit to holes" size="large" imageMso="ShapeDonut" onAction="RotorbalFitToHoles"
                  supertip="Solves with a longer search for the best weights in the holes, and shows Fitting."/>
        </group>
        <group id="rotorbalRotor" label="Rotor">
          <button id="rotorbalCalibrate" label="Calibrate" size="large" imageMso="ChartTrendline" onAction="RotorbalCalibrate"
                  supertip="Fits a saved rotor model to this job's run-up, and writes its coefficients to Influence, so that the job needs no trial run."/>
          <button id="rotorbalDesignDisc" label="Design disc" size="large" imageMso="ShapeOval" onAction="RotorbalDesignDisc"
                  supertip="Analyses the rotor model, sizes the discs marked Design, and ranks the places of those marked Movable."/>
        </group>
        <group id="rotorbalFinish" label="Finish">
          <button id="rotorbalArchive" label="Archive" size="large" imageMso="FileSaveAs" onAction="RotorbalArchive"
                  supertip="Stores a solved copy of the job in a folder of your choice. It never overwrites."/>
          <button id="rotorbalHelp" label="Help" size="large" imageMso="Help" onAction="RotorbalHelp"
                  supertip="Opens a guide to the buttons and the worksheet functions."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
